import { isWebSocket, type Flow, type Transport } from "../../sip/index.ts";

/** The WebSockets on which a sign-in has been proved. Only new requests are challenged, so they would outlast it. */
export class BrowserConnections {
  /** Called for each sign-in that is new on a connection. */
  onProved: ((username: string, flow: Flow) => void) | undefined;
  readonly #transport: Transport;
  readonly #isSignedIn: (username: string) => boolean;
  readonly #open = new Map<string | undefined, { readonly flow: Flow; readonly usernames: Set<string> }>();

  constructor(transport: Transport, isSignedIn: (username: string) => boolean) {
    this.#transport = transport;
    this.#isSignedIn = isSignedIn;
  }

  /** `username` is the digest username of a sign-in. */
  proved(username: string, flow: Flow): void {
    if (!isWebSocket(flow) || !this.#transport.isOpen(flow)) return;
    const known = this.#open.get(flow.connection);
    if (known?.usernames.has(username) === true) return;
    if (known === undefined) this.#open.set(flow.connection, { flow, usernames: new Set([username]) });
    else known.usernames.add(username);
    this.onProved?.(username, flow);
  }

  closed({ connection }: Flow): void {
    this.#open.delete(connection);
  }

  /** Closes those whose sign-in has ended. */
  review(): void {
    for (const { flow, usernames } of this.#open.values()) {
      if ([...usernames].every(this.#isSignedIn)) continue;
      this.closed(flow);
      this.#transport.dismiss?.(flow, "Signed out");
    }
  }
}
