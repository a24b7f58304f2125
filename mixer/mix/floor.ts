import { TICK_MS } from "../rtp/leg.ts";

/** Per tick, which makes a score the share of the last half second that its owner spoke for. */
const SCORE_DECAY = 1 - TICK_MS / 500;
/** Reached after a quarter of a second of speech, and so not by a cough or a click. */
const SPEECH_SCORE = 0.4;
const FORGOTTEN_SCORE = 0.01;
/** Speaking under a louder voice counts for less. */
const BACKGROUND_WEIGHT = 0.6;
const TAKEOVER_RATIO = 1.5;
const MIN_TURN_TICKS = 1000 / TICK_MS;
/** Someone who talks over the speaker is put among this many, so that they are seen. */
const FRONT_ROW = 3;
const MAX_REMEMBERED = 32;

/** Who is the current speaker, and who spoke before. */
export class Floor {
  readonly #scores = new Map<string, number>();
  /** The current speaker first. */
  #order: readonly string[] = [];
  #turnTicks = MIN_TURN_TICKS;

  rank(party: string): number {
    const index = this.#order.indexOf(party);
    return index < 0 ? MAX_REMEMBERED : index;
  }

  /** Takes those who are making sound in this tick, the loudest first. */
  tick(sounding: readonly string[]): void {
    this.#turnTicks += 1;
    for (const [party, score] of this.#scores) {
      if (score < FORGOTTEN_SCORE) this.#scores.delete(party);
      else this.#scores.set(party, score * SCORE_DECAY);
    }
    for (const [index, party] of sounding.entries()) {
      const score = (this.#scores.get(party) ?? 0) + (1 - SCORE_DECAY) * (index === 0 ? 1 : BACKGROUND_WEIGHT);
      this.#scores.set(party, score);
      if (score >= SPEECH_SCORE) this.#recognise(party, score);
    }
  }

  remove(party: string): void {
    this.#scores.delete(party);
    this.#order = this.#order.filter((other) => other !== party);
  }

  #recognise(party: string, score: number): void {
    const [speaker = party] = this.#order;
    const rank = this.rank(party);
    if (rank === 0) return;
    if (
      this.#turnTicks >= MIN_TURN_TICKS &&
      (speaker === party || score > TAKEOVER_RATIO * (this.#scores.get(speaker) ?? 0))
    ) {
      this.#turnTicks = 0;
      this.#place(party, 0);
    } else if (rank >= FRONT_ROW) this.#place(party, 1);
  }

  #place(party: string, rank: number): void {
    this.#order = this.#order
      .filter((other) => other !== party)
      .toSpliced(rank, 0, party)
      .slice(0, MAX_REMEMBERED);
  }
}
