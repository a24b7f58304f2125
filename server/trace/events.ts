// The reader's end of a trace that comes over the command channel.
import type { TraceEvent, TraceFilter } from "../web/contract.ts";
import { LruTable } from "./lru-table.ts";

/** For a node that is paused, or has only just died. */
const LONGEST_START = 2000;
const IDLE_INTERVAL = 15_000;
const MOST_REMEMBERED = 10_000;

export function requestFor({ user, call }: TraceFilter): URLSearchParams {
  const pairs = Object.entries({ user, call });
  return new URLSearchParams(pairs.filter((pair): pair is [string, string] => pair[1] !== undefined));
}

export async function* eventsIn(stream: AsyncIterable<Buffer>): AsyncGenerator<TraceEvent> {
  const decoder = new TextDecoder();
  let rest = "";
  for await (const chunk of stream) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) {
      if (!line.startsWith("{")) throw new Error("The running server is too old to be traced. Restart it.");
      yield JSON.parse(line) as TraceEvent;
    }
  }
}

/** Makes one trace of those of several nodes: it starts when all have, and its ids rise. A lone server's stays as it is. */
export class Merger {
  readonly #now: () => number;
  /** By node. One that starts again numbers its messages anew. */
  readonly #ids = new Map<string | undefined, LruTable<number>>();
  /** Until it has started. */
  #held: TraceEvent[] | undefined = [];
  #expected = 1;
  #startBy = Infinity;
  #spokeAt = 0;
  #count = 0;

  constructor(now: () => number) {
    this.#now = now;
  }

  /** Gives what is to be passed on. */
  take(event: TraceEvent): TraceEvent[] {
    const now = this.#now();
    if (event.type === "ended") return [event];
    if (event.type === "started") {
      this.#ids.set(event.node, new LruTable(MOST_REMEMBERED));
      this.#expected = Math.max(this.#expected, event.nodes ?? 1);
      this.#startBy = Math.min(this.#startBy, now + LONGEST_START);
    }
    const events = event.type === "started" || event.type === "idle" ? [] : [this.#renumbered(event)];
    if (this.#held !== undefined) {
      this.#held.push(...events);
      if (this.#ids.size < this.#expected && now < this.#startBy) return [];
      const held = this.#held;
      [this.#held, this.#spokeAt] = [undefined, now];
      return [{ type: "started" }, ...held];
    }
    if (events.length === 0 && now - this.#spokeAt < IDLE_INTERVAL) return [];
    this.#spokeAt = now;
    return events.length === 0 ? [{ type: "idle" }] : events;
  }

  #renumbered(event: TraceEvent): TraceEvent {
    if (event.type !== "message" || event.node === undefined) return event;
    const ids = this.#ids.get(event.node);
    const id = ++this.#count;
    if (event.repeats === undefined) ids?.set(String(event.id), id);
    return { ...event, id, repeats: event.repeats && ids?.get(String(event.repeats)) };
  }
}
