// The server's end of `moim trace`.
import type { Log } from "../log.ts";
import { streamKeyOf } from "../store/channel/channel.ts";
import type { Store } from "../store/index.ts";
import { traceFilter } from "./filter.ts";
import { end, TOO_MANY_TRACES, type Tracer } from "./tracer.ts";

export function serveTraceCommands(store: Store, tracer: Tracer, log: Log): void {
  let key: Buffer | undefined;
  store.commands.serveStreams({
    key: async () => (key ??= await streamKeyOf(store)),
    open(request, output) {
      const { data: filter, error } = traceFilter.safeParse(Object.fromEntries(new URLSearchParams(request)));
      if (filter === undefined) return end(output, `--${error.issues[0]?.path.join("")}: ${error.issues[0]?.message}.`);
      if (!tracer.open({ filter }, output)) return end(output, TOO_MANY_TRACES);
      log("info", "A command began a trace", filter);
    },
  });
}
