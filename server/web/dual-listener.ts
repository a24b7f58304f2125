import { once } from "node:events";
import * as http from "node:http";
import * as https from "node:https";
import * as net from "node:net";
import type { Duplex } from "node:stream";
import { Shares, sourceOf } from "../../sip/index.ts";
import type { Identity } from "./certificate.ts";

export interface WebHandlers {
  readonly request: http.RequestListener;
  readonly upgrade: (request: http.IncomingMessage, stream: Duplex, head: Buffer) => void;
  /** Whether many clients come from this address, so that it has no share of its own. */
  readonly isProxy: (address: string) => boolean;
}

export interface DualOptions {
  /** Asked at `certify`, or else at the first connection over TLS. */
  readonly identity: () => Promise<Identity>;
  readonly handlers: WebHandlers;
  readonly maxConnections: number;
  readonly onFault: (error: unknown) => void;
}

const TLS_HANDSHAKE = 0x16;
const SLOWEST_CLIENT = 30_000;
/** For a client that has stopped reading a response. A WebSocket is not held to it. */
const LONGEST_STANDSTILL = 120_000;
const LEAST_SHARE = 64;

/** All that a TLS socket shares with the one beneath it. */
function endsOf({ remoteAddress, remotePort, localAddress }: net.Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}

/** HTTP and HTTPS on one port, told apart by a connection's first byte. */
export class DualListener {
  readonly #front: net.Server;
  readonly #servers: readonly [plain: http.Server, secure: https.Server];
  readonly #sockets = new Set<net.Socket>();
  readonly #options: DualOptions;
  readonly #shares: Shares;
  readonly #releases = new Map<string, () => void>();
  #certified: Promise<void> | undefined;

  constructor(options: DualOptions) {
    const { handlers, maxConnections } = options;
    const timeouts = {
      headersTimeout: SLOWEST_CLIENT,
      requestTimeout: SLOWEST_CLIENT,
      connectionsCheckingInterval: 1000,
    };
    this.#options = options;
    this.#shares = new Shares(maxConnections, 1 / 4, LEAST_SHARE);
    this.#servers = [
      http.createServer(timeouts, handlers.request),
      https.createServer({ ...timeouts, handshakeTimeout: SLOWEST_CLIENT }, handlers.request),
    ];
    for (const server of this.#servers) {
      server.setTimeout(LONGEST_STANDSTILL).on("upgrade", (request, stream, head) => {
        // From here on it counts among the SIP connections.
        this.#releases.get(endsOf(request.socket))?.();
        handlers.upgrade(request, stream, head);
      });
    }
    this.#front = net.createServer({ noDelay: true }, (socket) => this.#accept(socket));
    this.#front.maxConnections = maxConnections;
  }

  get connections(): number {
    return this.#sockets.size;
  }

  certify(): Promise<void> {
    return (this.#certified ??= this.#options.identity().then(
      (identity) => this.present(identity),
      (error: unknown) => {
        this.#certified = undefined;
        throw error;
      },
    ));
  }

  /** For connections from now on. Those that are open go on as they were. */
  present(identity: Identity): void {
    this.#servers[1].setSecureContext(identity);
  }

  async listen(port: number, host: string): Promise<number> {
    await once(this.#front.listen(port, host), "listening");
    // A failed accept, as when file descriptors run out, loses that one connection.
    this.#front.on("error", () => undefined);
    // A server enforces its timeouts only from this event on.
    for (const server of this.#servers) server.emit("listening");
    const address = this.#front.address();
    return typeof address === "object" && address !== null ? address.port : port;
  }

  async close(): Promise<void> {
    const closed = [this.#front, ...this.#servers].map((server) => new Promise((resolve) => server.close(resolve)));
    for (const socket of this.#sockets) socket.destroy();
    await Promise.all(closed);
  }

  #accept(socket: net.Socket): void {
    const destroy = (): void => void socket.destroy();
    const address = socket.remoteAddress ?? "";
    if (!this.#options.handlers.isProxy(address) && !this.#shares.admits(sourceOf(address))) return destroy();
    const [ends, release] = [endsOf(socket), this.#shares.take(sourceOf(address))];
    this.#releases.set(ends, release);
    const silence = setTimeout(destroy, SLOWEST_CLIENT).unref();
    this.#sockets.add(socket);
    socket.on("error", destroy).once("close", () => {
      clearTimeout(silence);
      release();
      this.#releases.delete(ends);
      this.#sockets.delete(socket);
    });
    socket.once("data", (first: Buffer) => {
      clearTimeout(silence);
      socket.pause().unshift(first);
      const [plain, secure] = this.#servers;
      if (first[0] !== TLS_HANDSHAKE) return void (plain.emit("connection", socket), socket.resume());
      this.certify().then(
        () => socket.destroyed || secure.emit("connection", socket),
        (error: unknown) => (destroy(), this.#options.onFault(error)),
      );
    });
  }
}
