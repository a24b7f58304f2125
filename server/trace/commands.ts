// The server's end of `moim trace`.
import type { Cores } from "../cores.ts";
import type { Log } from "../log.ts";
import { streamKeyOf } from "../store/channel/channel.ts";
import type { Store } from "../store/index.ts";
import { traceFilter } from "./filter.ts";
import { end, TOO_MANY_TRACES, type Tracer } from "./tracer.ts";

/** In a request: another node asks for an admin, and has logged that. */
export const FOR_A_PAGE = "page";

export function serveTraceCommands(store: Store, tracer: Tracer, cores: Cores, log: Log): void {
  let key: Buffer | undefined;
  store.commands.serveStreams({
    key: async () => (key ??= await streamKeyOf(store)),
    open(request, output) {
      const { [FOR_A_PAGE]: forPage, ...asked } = Object.fromEntries(new URLSearchParams(request));
      const { data: filter, error } = traceFilter.safeParse(asked);
      if (filter === undefined) return end(output, `--${error.issues[0]?.path.join("")}: ${error.issues[0]?.message}.`);
      const membership = cores.cluster?.membership;
      const share = membership && { node: membership.self.name, nodes: membership.members.length };
      if (!tracer.open({ filter, share }, output)) return end(output, TOO_MANY_TRACES);
      if (forPage === undefined) log("info", "A command began a trace", filter);
    },
  });
}
