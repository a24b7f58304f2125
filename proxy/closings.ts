import type { Flow } from "../sip/index.ts";

/** Tells those who wait on a connection that it has closed. */
export class Closings {
  readonly #listeners = new Map<string, Set<() => void>>();

  /** Returns the undoing. */
  watch({ connection = "" }: Flow, listener: () => void): () => void {
    const listeners = this.#listeners.get(connection) ?? new Set();
    this.#listeners.set(connection, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#listeners.delete(connection);
    };
  }

  closed({ connection = "" }: Flow): void {
    const listeners = this.#listeners.get(connection) ?? [];
    this.#listeners.delete(connection);
    for (const listener of listeners) listener();
  }
}
