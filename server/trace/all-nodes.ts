// A trace of every node, for a reader at one of them. It asks as `moim trace` does.
import { once } from "node:events";
import type { Writable } from "node:stream";
import { streamKeyOf, type ServerChannel } from "../store/channel/channel.ts";
import type { Store } from "../store/index.ts";
import { FOR_A_PAGE } from "./commands.ts";
import { eventsIn, Merger, requestFor } from "./events.ts";
import { end, TOO_MANY_TRACES, type TraceTerms } from "./tracer.ts";

export type Opening = "open" | "too many" | "unreachable";

/** Resolves once it is known whether there is a trace, and writes that to `output` until it closes. */
export function traceAllNodes(store: Store, terms: TraceTerms, output: Writable): Promise<Opening> {
  return new Promise((resolve) => {
    void relay(store, terms, output, resolve)
      .catch(() => undefined)
      .then(() => {
        resolve("unreachable");
        if (output.writable) end(output, "The nodes can no longer be reached through the database.");
      });
  });
}

async function relay(store: Store, terms: TraceTerms, output: Writable, tell: (how: Opening) => void): Promise<void> {
  const request = requestFor(terms.filter);
  request.set(FOR_A_PAGE, "");
  const channel: ServerChannel = store.commands;
  const stream = await channel.openStream(request.toString(), () => streamKeyOf(store));
  if (stream === undefined) return;
  const closed = new AbortController();
  output.once("close", () => closed.abort());
  const merger = new Merger(() => performance.now());
  // Nodes speak every second, so a reader that has gone or lost its right is soon noticed.
  for await (const given of eventsIn(stream)) {
    if (!output.writable) return;
    if (given.type === "ended") tell(given.cause === TOO_MANY_TRACES ? "too many" : "open");
    const cause = given.type === "ended" ? given.cause : terms.objection?.();
    if (cause !== undefined) return (tell("open"), end(output, cause));
    for (const event of merger.take(given)) {
      tell("open");
      // While we wait, it is the nodes that count what is lost.
      if (!output.write(`${JSON.stringify(event)}\n`)) await once(output, "drain", { signal: closed.signal });
    }
  }
}
