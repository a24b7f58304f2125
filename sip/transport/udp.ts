import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { isIPv4, isIPv6 } from "node:net";
import type { Hop, Receiver } from "./flow.ts";
import { isWildcard, plainAddress } from "./interfaces.ts";
import { QueueProbe } from "./queue-probe.ts";
import { answerBindingRequest } from "./stun.ts";

const LARGEST_DATAGRAM = 65_507;
/** Room for the answers to a burst of NOTIFYs. The kernel lowers it to what it allows. */
const SOCKET_BUFFER = 4 * 1024 * 1024;

export class UdpListener {
  readonly port: number;
  readonly probe: QueueProbe;
  readonly #socket: Socket;
  readonly #ipv6: boolean;
  readonly #dualStack: boolean;
  #closed = false;

  static async open(host: string, port: number, receiver: Pick<Receiver, "receive">): Promise<UdpListener> {
    const family = isIPv6(host) ? 6 : 4;
    const socket = createSocket({
      type: family === 6 ? "udp6" : "udp4",
      // Every address given is numeric; the default look-up would put off each send to a later tick.
      lookup: (address, _options, found) => found(null, address, family),
    });
    try {
      const listening = once(socket, "listening");
      socket.bind(port, host);
      await listening;
    } catch (error) {
      socket.close();
      throw error;
    }
    return new UdpListener(socket, family === 6, receiver);
  }

  private constructor(socket: Socket, ipv6: boolean, receiver: Pick<Receiver, "receive">) {
    this.#socket = socket;
    this.#ipv6 = ipv6;
    this.port = socket.address().port;
    this.#dualStack = socket.address().address === "::";
    const bound = socket.address().address;
    const own: Hop = { protocol: "UDP", address: isWildcard(bound) ? "127.0.0.1" : bound, port: this.port };
    this.probe = new QueueProbe((data) => this.send(own, data));
    try {
      socket.setRecvBufferSize(SOCKET_BUFFER);
      socket.setSendBufferSize(SOCKET_BUFFER);
    } catch {
      // BSD kernels refuse a size above their limit, and the default serves.
    }
    // To the transaction layer, a datagram that could not be sent is one more that was lost.
    socket.on("error", () => undefined);
    socket.on("message", (data, source) => {
      if (this.probe.take(data)) return;
      const flow: Hop = { protocol: "UDP", address: plainAddress(source.address), port: source.port };
      const stun = answerBindingRequest(data, flow.address, flow.port);
      if (stun === undefined) receiver.receive(data, flow);
      else this.send(flow, stun);
    });
  }

  /** Whether the socket is of this address's family. */
  reaches(address: string): boolean {
    return this.#dualStack || isIPv6(address) === this.#ipv6;
  }

  send({ address, port }: Hop, data: Buffer): boolean {
    if (this.#closed || port === 0 || data.length > LARGEST_DATAGRAM) return false;
    this.#socket.send(data, port, this.#ipv6 && isIPv4(address) ? `::ffff:${address}` : address);
    return true;
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    await new Promise<void>((resolve) => this.#socket.close(resolve));
  }
}
