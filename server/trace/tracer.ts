import type { Writable } from "node:stream";
import type { Endpoint, Observed, Timer } from "../../sip/index.ts";
import type { TraceEvent, TraceFilter } from "../web/contract.ts";
import { sieveFor, type BindingsOf } from "./filter.ts";
import { Narrator } from "./narrator.ts";
import { sightingOf, type Sighting } from "./sighting.ts";

type Traced = Pick<Endpoint, "clock" | "observe">;

export interface TraceTerms {
  readonly filter: TraceFilter;
  /** Why its reader may no longer have it. Asked before each message, and every second. */
  readonly objection?: () => string | undefined;
  /** If it is to be merged with those of the other nodes, of which there are `nodes` with this one. */
  readonly share?: { readonly node: string; readonly nodes: number } | undefined;
}

const MOST_TRACES = 8;
export const TOO_MANY_TRACES = `${MOST_TRACES} traces are already open. Close one first.`;

/** What may wait for one reader. */
const LONGEST_BACKLOG = 1024 * 1024;
/** Tracing runs on the signalling thread, so a trace gets so many messages a second, and large ones count as several. */
const MESSAGES_A_SECOND = 500;
const BYTES_A_MESSAGE = 2048;
const LINES_A_MESSAGE = 50;
const SECOND = 1000;
const IDLE_SECONDS = 15;

class Trace {
  readonly #endpoint: Traced;
  readonly #terms: TraceTerms;
  readonly #output: Writable;
  readonly #wants: (sighting: Sighting) => boolean;
  readonly #narrator: Narrator;
  #timer: Timer;
  #allowance = MESSAGES_A_SECOND;
  #lost = 0;
  #quietSeconds = 0;

  constructor(endpoint: Traced, bindingsOf: BindingsOf, terms: TraceTerms, output: Writable) {
    this.#endpoint = endpoint;
    this.#terms = terms;
    this.#output = output;
    this.#wants = sieveFor(terms.filter, bindingsOf);
    this.#narrator = new Narrator(terms.filter.user, bindingsOf);
    this.#timer = endpoint.clock.after(SECOND, () => this.#tick());
    output.once("close", () => this.#timer.cancel());
    this.#write({ type: "started", ...terms.share });
  }

  offer(sighting: Sighting): void {
    if (!this.#wants(sighting)) return;
    if (this.#allowance <= 0 || !this.#hasRoom()) {
      this.#lost++;
      return;
    }
    if (!this.#mayGoOn()) return;
    const told = this.#narrator.tell(sighting, this.#endpoint.clock.now());
    this.#allowance -= Math.ceil(
      Math.max(told.bytes / BYTES_A_MESSAGE, told.text.split("\n").length / LINES_A_MESSAGE),
    );
    this.#ownUp();
    this.#write({ ...told, node: this.#terms.share?.node });
  }

  #tick(): void {
    if (!this.#mayGoOn()) return;
    this.#timer = this.#endpoint.clock.after(SECOND, () => this.#tick());
    this.#allowance = MESSAGES_A_SECOND;
    if (!this.#hasRoom()) return;
    this.#ownUp();
    // A merger has no timer of its own.
    if (++this.#quietSeconds >= IDLE_SECONDS || this.#terms.share !== undefined) this.#write({ type: "idle" });
  }

  #hasRoom(): boolean {
    return this.#output.writableLength < LONGEST_BACKLOG;
  }

  #mayGoOn(): boolean {
    if (!this.#output.writable) return false;
    const cause = this.#terms.objection?.();
    if (cause !== undefined) end(this.#output, cause);
    return cause === undefined;
  }

  #ownUp(): void {
    if (this.#lost > 0) this.#write({ type: "lost", count: this.#lost });
    this.#lost = 0;
  }

  #write(event: TraceEvent): void {
    this.#quietSeconds = 0;
    // As bytes, or the backlog would be counted in characters.
    this.#output.write(Buffer.from(`${JSON.stringify(event)}\n`));
  }
}

export function end(output: Writable, cause: string): void {
  output.end(`${JSON.stringify({ type: "ended", cause } satisfies TraceEvent)}\n`);
}

/** The traces that are open. It observes the endpoint only while there is one. */
export class Tracer {
  readonly #endpoint: Traced;
  readonly #bindingsOf: BindingsOf;
  readonly #traces = new Set<Trace>();
  #stopObserving: (() => void) | undefined;

  constructor(endpoint: Traced, bindingsOf: BindingsOf) {
    this.#endpoint = endpoint;
    this.#bindingsOf = bindingsOf;
  }

  /** Writes events to `output` until it closes. False, with nothing written, if too many traces are open. */
  open(terms: TraceTerms, output: Writable): boolean {
    if (this.#traces.size >= MOST_TRACES) return false;
    if (output.destroyed) return true;
    const trace = new Trace(this.#endpoint, this.#bindingsOf, terms, output);
    this.#traces.add(trace);
    this.#stopObserving ??= this.#endpoint.observe((message) => this.#show(message));
    const forget = (): void => {
      if (!this.#traces.delete(trace) || this.#traces.size > 0) return;
      this.#stopObserving?.();
      this.#stopObserving = undefined;
    };
    output.once("close", forget);
    return true;
  }

  #show(message: Observed): void {
    const sighting = sightingOf(message);
    for (const trace of this.#traces) trace.offer(sighting);
  }
}
