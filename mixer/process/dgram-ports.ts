import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { isIPv6 } from "node:net";
import type { Endpoint } from "../rtp/latch.ts";
import { isPortNumber, mapped, type Port, type Ports, type Receiver, unmapped } from "./port.ts";

/** Packets wait here only while the kernel's buffer is full, by when they are too late to matter. */
const MAX_QUEUED_PACKETS = 256;

class DgramPort implements Port {
  readonly number: number;
  readonly #socket: Socket;
  readonly #ipv6: boolean;

  constructor(socket: Socket) {
    const { port, family } = socket.address();
    this.number = port;
    this.#socket = socket.on("error", () => undefined);
    this.#ipv6 = family === "IPv6";
  }

  listen(receive: Receiver): void {
    this.#socket.on("message", (datagram, from) => {
      receive(datagram, this.#ipv6 ? { address: unmapped(from.address), port: from.port } : from, 0);
    });
  }

  send(bytes: Buffer, { address, port }: Endpoint): void {
    if (!isPortNumber(port) || this.#socket.getSendQueueCount() >= MAX_QUEUED_PACKETS) return;
    this.#socket.send(bytes, port, this.#ipv6 ? mapped(address) : address);
  }

  close(): void {
    this.#socket.close();
  }
}

/** Node's own sockets, which wake the process for every datagram. */
export const DGRAM_PORTS: Ports = {
  async bind(host, port) {
    const family = isIPv6(host) ? 6 : 4;
    // The default look-up would defer each packet to the next turn of the loop.
    const socket = createSocket({ type: `udp${family}`, lookup: (address, _, found) => found(null, address, family) });
    const listening = once(socket, "listening");
    try {
      socket.bind(port, host);
      await listening;
    } catch (error) {
      socket.close();
      throw error;
    }
    return new DgramPort(socket);
  },
};
