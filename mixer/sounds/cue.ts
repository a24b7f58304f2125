import type { Playback } from "./playback.ts";

/** For a peer's jitter buffer and loudspeaker to start, once packets reach it. */
const SETTLING_MS = 200;
/** A phone that has sent nothing for this long is taken to be listening where it said that it would. */
const QUIET_PEER_MS = 1000;
/** Longer than a browser is given to connect. */
const PATIENCE_MS = 20_000;

/** Holds a prompt back until the peer can hear its start. */
export class Cue {
  readonly #start: (prompt: Playback) => void;
  #waiting: Playback | undefined;
  #giveUpAt: number | undefined;
  #audibleAt = Infinity;
  #reached = false;

  constructor(start: (prompt: Playback) => void) {
    this.#start = start;
  }

  /** After each offer and answer. */
  sending(sending: boolean, now: number): void {
    const delay = this.#reached ? SETTLING_MS : QUIET_PEER_MS;
    this.#audibleAt = sending ? Math.min(this.#audibleAt, now + delay) : Infinity;
  }

  /** We know where the peer is. Behind NAT, nothing that we sent before has arrived. */
  reached(now: number): void {
    if (this.#reached) return;
    this.#reached = true;
    if (this.#audibleAt < Infinity) this.#audibleAt = now + SETTLING_MS;
  }

  set(prompt: Playback | undefined): void {
    this.#waiting = prompt;
    this.#giveUpAt = undefined;
  }

  /** Only once the stream is configured, so that a phone may ring for any length of time. */
  poll(now: number): void {
    const prompt = this.#waiting;
    if (prompt === undefined) return;
    this.#giveUpAt ??= now + PATIENCE_MS;
    if (now < Math.min(this.#audibleAt, this.#giveUpAt)) return;
    this.set(undefined);
    if (now >= this.#audibleAt) this.#start(prompt);
    else prompt.end();
  }
}
