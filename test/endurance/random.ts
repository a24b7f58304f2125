import { createHash } from "node:crypto";

/** A stream of choices that depends only on its name, so that one actor's timing does not change another's. */
export class Random {
  readonly #name: string;
  #drawn = 0;

  constructor(...name: (string | number)[]) {
    this.#name = name.join(" ");
  }

  /** From 0 up to, and without, `limit`. */
  below(limit: number) {
    return createHash("sha256").update(`${this.#name} ${this.#drawn++}`).digest().readUInt32BE() % limit;
  }

  oneIn(count: number) {
    return this.below(count) === 0;
  }

  pick<T>(choices: readonly T[]) {
    return choices[this.below(choices.length)]!;
  }
}
