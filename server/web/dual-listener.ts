import { once } from "node:events";
import * as http from "node:http";
import * as https from "node:https";
import * as net from "node:net";
import type { Duplex } from "node:stream";
import type { Identity } from "./certificate.ts";

export interface WebHandlers {
  readonly request: http.RequestListener;
  readonly upgrade: (request: http.IncomingMessage, stream: Duplex, head: Buffer) => void;
}

const TLS_HANDSHAKE = 0x16;
const SLOWEST_CLIENT = 30_000;

/** HTTP and HTTPS on one port, told apart by a connection's first byte. */
export class DualListener {
  readonly #front: net.Server;
  readonly #servers: readonly [plain: http.Server, secure: https.Server];
  readonly #sockets = new Set<net.Socket>();

  constructor(identity: Identity, handlers: WebHandlers, maxConnections: number) {
    const timeouts = { headersTimeout: SLOWEST_CLIENT, requestTimeout: SLOWEST_CLIENT };
    this.#servers = [
      http.createServer(timeouts, handlers.request),
      https.createServer({ ...identity, ...timeouts, handshakeTimeout: SLOWEST_CLIENT }, handlers.request),
    ];
    for (const server of this.#servers) server.on("upgrade", handlers.upgrade);
    this.#front = net.createServer({ noDelay: true }, (socket) => this.#accept(socket));
    this.#front.maxConnections = maxConnections;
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
    const silence = setTimeout(destroy, SLOWEST_CLIENT).unref();
    this.#sockets.add(socket);
    socket.on("error", destroy).once("close", () => {
      clearTimeout(silence);
      this.#sockets.delete(socket);
    });
    socket.once("data", (first: Buffer) => {
      clearTimeout(silence);
      socket.pause().unshift(first);
      const secure = first[0] === TLS_HANDSHAKE;
      this.#servers[secure ? 1 : 0].emit("connection", socket);
      if (!secure) socket.resume();
    });
  }
}
