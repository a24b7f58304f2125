import {
  Endpoint,
  pause,
  Refusal,
  Sweeper,
  tagOf,
  type Clock,
  type EndpointUser,
  type Lapsing,
  type ServerTransaction,
} from "../sip/index.ts";

export const STOPPING = new Refusal(503, "The server is stopping", [["Retry-After", "5"]]);
const LEAST_KEPT = 16;
const RECHECK = 10;

/** An endpoint that knows which requests it still owes an answer, so that it can pay before it stops. */
export class DrainingEndpoint extends Endpoint implements Lapsing {
  /** Those that have been answered since are swept out whenever the list has doubled, and as time passes. */
  #owed: ServerTransaction[] = [];
  #sweepAt = LEAST_KEPT;
  #draining = false;

  override start(user: EndpointUser): void {
    super.start({
      ...user,
      request: (transaction) => {
        if (this.#draining && tagOf(transaction.request.to) === undefined) return transaction.refuse(STOPPING);
        const handled = user.request(transaction);
        if (!transaction.answered && !this.#draining) this.#owe(transaction);
        return handled;
      },
    });
  }

  get owed(): number {
    return this.#dropAnswered();
  }

  /** Refuses requests outside dialogs from now on. What is in flight has `patience` ms to end, and then gets 503. */
  async drain(patience: number, clock: Clock = this.clock): Promise<void> {
    this.#draining = true;
    const deadline = clock.now() + patience;
    while (this.owed > 0 && clock.now() < deadline) await pause(clock, RECHECK);
    for (const transaction of this.#owed.splice(0)) {
      transaction.refuse(STOPPING);
      // Or phones would ring on for a call that nobody can connect.
      transaction.onCancel?.(transaction.request);
    }
  }

  sweep(now: number): number | undefined {
    return this.#dropAnswered() > 0 ? now : undefined;
  }

  #owe(transaction: ServerTransaction): void {
    if (this.#owed.length === 0) Sweeper.of(this.clock).watch(this, 0);
    if (this.#owed.push(transaction) > this.#sweepAt) this.#dropAnswered();
  }

  #dropAnswered(): number {
    this.#owed = this.#owed.filter(({ answered }) => !answered);
    this.#sweepAt = LEAST_KEPT + 2 * this.#owed.length;
    return this.#owed.length;
  }
}
