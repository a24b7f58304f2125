import type { Leg } from "../rtp/leg.ts";
import { randomSsrc } from "../rtp/sender.ts";

/** The one SSRC by which a room knows each leg, in the roster and in CSRC lists. No two legs share one. */
export class Identities {
  readonly #byLeg = new Map<Leg, number>();
  readonly #taken = new Set<number>();

  /** The leg's own SSRC, unless another leg goes by that (RFC 3550 §8.2). */
  claim(leg: Leg, ssrc: number): number {
    this.release(leg);
    let identity = ssrc;
    while (this.#taken.has(identity)) identity = randomSsrc();
    this.#taken.add(identity);
    this.#byLeg.set(leg, identity);
    return identity;
  }

  of(leg: Leg): number | undefined {
    return this.#byLeg.get(leg);
  }

  release(leg: Leg): void {
    const identity = this.#byLeg.get(leg);
    if (identity !== undefined) this.#taken.delete(identity);
    this.#byLeg.delete(leg);
  }
}
