import type { Clock, Timer } from "../clock.ts";
import { parseParameterized, parseSeconds } from "../message/grammar.ts";
import type { Field, Headers } from "../message/headers.ts";
import { Refusal } from "../message/response.ts";

/** In seconds. */
export interface SessionTimerLimits {
  readonly interval: number;
  readonly min: number;
}

export interface SessionTimerEvents {
  refresh(): void;
  expired(): void;
}

/** What a 2xx settles. */
export interface Agreement {
  readonly interval: number;
  readonly weRefresh: boolean;
  /** The headers that say so in our response. */
  readonly fields: readonly Field[];
}

export interface SessionTimerSnapshot extends Pick<Agreement, "interval" | "weRefresh"> {
  readonly theirMinimum: number;
  readonly expiresAt: number;
}

/** RFC 4028 §4 allows nothing shorter. */
const FLOOR = 90;

function sessionExpiresIn(headers: Headers): { seconds: number | undefined; refresher: string | undefined } {
  const parsed = parseParameterized(headers.get("session-expires") ?? "");
  return { seconds: parseSeconds(parsed?.value), refresher: parsed?.parameters.get("refresher")?.toLowerCase() };
}

function minimumIn(headers: Headers): number {
  return parseSeconds(parseParameterized(headers.get("min-se") ?? "")?.value) ?? 0;
}

/** One session's timer (RFC 4028). If the peer knows nothing of timers, we do the refreshing. */
export class SessionTimer {
  readonly #clock: Clock;
  readonly #limits: SessionTimerLimits;
  readonly #events: SessionTimerEvents;
  #interval: number;
  /** The largest Min-SE that the peer has stated. */
  #theirMinimum = 0;
  #weRefresh = true;
  #expiresAt = Infinity;
  #refresh: Timer | undefined;
  #expiry: Timer | undefined;

  constructor(clock: Clock, limits: SessionTimerLimits, events: SessionTimerEvents) {
    this.#clock = clock;
    this.#limits = limits;
    this.#events = events;
    this.#interval = limits.interval;
  }

  /** Our terms for an INVITE or UPDATE that has come in (§9). */
  consider(request: Headers): Agreement | Refusal {
    const { seconds, refresher } = sessionExpiresIn(request);
    if (seconds === undefined && request.get("session-expires") !== undefined) {
      return new Refusal(400, "Malformed Session-Expires header");
    }
    const supported = request.lists("supported", "timer") || request.lists("require", "timer");
    if (supported && seconds !== undefined && seconds < this.#limits.min) {
      return new Refusal(422, undefined, [["Min-SE", String(this.#limits.min)]]);
    }
    this.#theirMinimum = Math.max(this.#theirMinimum, minimumIn(request));
    const longest = Math.max(this.#limits.interval, this.#theirMinimum);
    const interval = Math.max(Math.min(seconds ?? longest, longest), FLOOR);
    // Given the choice, a peer that asked for a timer runs it; otherwise we do.
    const weRefresh = !supported || refresher === "uas" || seconds === undefined;
    const fields: Field[] = [["Session-Expires", `${interval};refresher=${weRefresh ? "uas" : "uac"}`]];
    return { interval, weRefresh, fields: supported ? [...fields, ["Require", "timer"]] : fields };
  }

  /** The headers for an INVITE or UPDATE of ours (§7.4). */
  get requestFields(): Field[] {
    const interval = Math.max(this.#interval, this.#theirMinimum);
    const fields: Field[] = [["Session-Expires", `${interval};refresher=${this.#weRefresh ? "uac" : "uas"}`]];
    return this.#theirMinimum === 0 ? fields : [...fields, ["Min-SE", String(this.#theirMinimum)]];
  }

  /** Takes a 2xx to a request of ours (§7.2). */
  accepted(response: Headers): void {
    const { seconds, refresher } = sessionExpiresIn(response);
    const interval = Math.max(seconds ?? this.#interval, FLOOR);
    this.start({ interval, weRefresh: seconds === undefined || refresher !== "uas" });
  }

  /** Takes a 422. False if it asks for nothing new, so that trying again would only loop. */
  tooShort(response: Headers): boolean {
    const minimum = minimumIn(response);
    if (minimum <= Math.max(this.#interval, this.#theirMinimum)) return false;
    this.#interval = this.#theirMinimum = minimum;
    return true;
  }

  /** After a refresh that failed without ending the session: tries again when half of what is left has gone. */
  retry(): void {
    const left = this.#expiresAt - this.#clock.now();
    if (this.#weRefresh && left > 8000) this.#refreshAfter(left / 2);
  }

  start({ interval, weRefresh }: Pick<Agreement, "interval" | "weRefresh">): void {
    this.stop();
    this.#interval = interval;
    this.#weRefresh = weRefresh;
    // The other side gives up a little early, while NATs still let its BYE through (§10).
    const lifetime = 1000 * (weRefresh ? interval : interval - Math.min(32, interval / 3));
    this.#expiresAt = this.#clock.now() + lifetime;
    this.#expiry = this.#clock.after(lifetime, () => this.#events.expired());
    if (weRefresh) this.#refreshAfter(lifetime / 2);
  }

  snapshot(): SessionTimerSnapshot {
    const [interval, weRefresh, theirMinimum] = [this.#interval, this.#weRefresh, this.#theirMinimum];
    return { interval, weRefresh, theirMinimum, expiresAt: this.#expiresAt };
  }

  /**
   * A refresh of the peer's may have gone unstored, so the session gets a whole interval. Ours is due when it would
   * have been, since the peer's timer has run on, but no sooner than `earliest` from now.
   */
  resume(snapshot: SessionTimerSnapshot, earliest: number): void {
    const { interval, weRefresh, theirMinimum, expiresAt } = snapshot;
    this.#theirMinimum = theirMinimum;
    this.start(snapshot);
    if (!weRefresh) return;
    this.#expiresAt = expiresAt;
    this.#refreshAfter(Math.max(earliest, expiresAt - 500 * interval - this.#clock.now()));
  }

  stop(): void {
    this.#refresh?.cancel();
    this.#expiry?.cancel();
  }

  #refreshAfter(delay: number): void {
    this.#refresh?.cancel();
    this.#refresh = this.#clock.after(delay, () => this.#events.refresh());
  }
}
