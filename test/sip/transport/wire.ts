import { createSocket } from "node:dgram";
import { EventEmitter, once } from "node:events";
import * as net from "node:net";
import * as tls from "node:tls";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";

/** A client socket with no SIP stack. It closes when the test ends. */
export class Wire {
  readonly chunks: Buffer[] = [];
  /** For a WebSocket, the status that it closed with. */
  closed: number | boolean = false;
  port = 0;
  send!: (data: string | Buffer) => void;
  close!: () => void;
  readonly #news = new EventEmitter();

  static async open(protocol: "UDP" | "TCP" | "TLS" | "WS", port: number, host = "127.0.0.1") {
    const wire = new Wire();
    const heard = (data: Buffer) => (wire.chunks.push(data), wire.#news.emit("news"));
    const closed = (how: number | boolean) => ((wire.closed = how || true), wire.#news.emit("news"));
    if (protocol === "UDP") {
      const socket = createSocket(net.isIPv6(host) ? "udp6" : "udp4").on("message", heard);
      // Connected, so that an answer from any other address or port is not heard.
      await new Promise<void>((resolve) => socket.connect(port, host, resolve));
      wire.port = socket.address().port;
      wire.send = (data) => socket.send(data);
      wire.close = () => socket.close();
    } else if (protocol === "WS") {
      const socket = new WebSocket(`ws://${net.isIPv6(host) ? `[${host}]` : host}:${port}/ws`, ["other", "sip"]);
      await once(socket.on("message", heard).on("close", closed), "open");
      socket.on("error", () => undefined);
      wire.send = (data) => socket.send(data);
      wire.close = () => socket.terminate();
    } else {
      const socket =
        protocol === "TLS" ? tls.connect({ port, host, rejectUnauthorized: false }) : net.connect(port, host);
      socket.setNoDelay(true).on("data", heard).on("close", closed);
      await once(socket, protocol === "TLS" ? "secureConnect" : "connect");
      socket.on("error", () => undefined);
      wire.port = socket.localPort!;
      wire.send = (data) => socket.write(data);
      wire.close = () => socket.destroy();
    }
    onTestFinished(() => wire.close());
    return wire;
  }

  get text() {
    return Buffer.concat(this.chunks).toString();
  }

  get statuses() {
    return [...this.text.matchAll(/^SIP\/2\.0 (\d{3})[^]*?\r\n\r\n/gm)].map(([, status]) => Number(status));
  }

  async until(condition: () => unknown) {
    while (!condition()) await once(this.#news, "news");
  }

  /** Sends, and gives the status of the next response. */
  async ask(data: string | Buffer) {
    const count = this.statuses.length;
    this.send(data);
    await this.until(() => this.statuses.length > count || this.closed);
    return this.statuses[count];
  }

  ended() {
    return this.until(() => this.closed);
  }
}
