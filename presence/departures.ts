import type { Endpoint, Flow } from "../sip/index.ts";

/** Long enough for a reload, or for a dropped connection to be made again. */
const RETURN_TIME = 10_000;

/** Notices browsers that have gone. A tab that is closed cannot withdraw what it published. */
export class Departures {
  readonly #endpoint: Endpoint;
  readonly #departed: (user: string, connection: string) => void;
  readonly #publishers = new Map<string, Set<string>>();

  constructor(endpoint: Endpoint, departed: (user: string, connection: string) => void) {
    this.#endpoint = endpoint;
    this.#departed = departed;
  }

  follow(user: string, flow: Flow): void {
    const { connection = "" } = flow;
    this.#publishers.set(connection, (this.#publishers.get(connection) ?? new Set()).add(user));
    if (!this.#endpoint.transport.isOpen(flow)) this.closed(flow);
  }

  closed({ connection = "" }: Flow): void {
    for (const user of this.#publishers.get(connection) ?? []) {
      this.#endpoint.clock.after(RETURN_TIME, () => this.#departed(user, connection));
    }
    this.#publishers.delete(connection);
  }
}
