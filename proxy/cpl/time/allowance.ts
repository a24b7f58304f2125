/** In steps of roughly the time it takes to examine one day. */
const STEPS_PER_SCRIPT = 1_500_000;

/**
 * The work that checking one script's recurrences may take (§4.4.1). A call asks about as much of a rule as its check
 * did, or less, so this bounds calls too. It counts steps, not time, so that a stored script is accepted on any machine.
 */
export class Allowance {
  #left = STEPS_PER_SCRIPT;

  /** Whether there was enough. */
  spend(steps: number): boolean {
    this.#left -= steps;
    return this.#left >= 0;
  }
}
