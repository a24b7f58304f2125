import { isIPv6 } from "node:net";
import { bindBatchedSocket } from "./batched/socket.ts";
import { loadSystem } from "./batched/system.ts";
import { bindPlainSocket, type DatagramSocket } from "./datagram-socket.ts";
import type { Hop, Receiver } from "./flow.ts";
import { isWildcard } from "./interfaces.ts";
import { QueueProbe } from "./queue-probe.ts";
import { answerBindingRequest } from "./stun.ts";

const LARGEST_DATAGRAM = 65_507;

export class UdpListener {
  readonly port: number;
  readonly probe: QueueProbe;
  readonly #socket: DatagramSocket;
  #closed = false;

  static async open(
    host: string,
    port: number,
    receiver: Pick<Receiver, "receive">,
    load = loadSystem,
  ): Promise<UdpListener> {
    const system = await load();
    // If the address cannot be bound, the second try fails too, and with Node's usual error.
    const socket = (system && bindBatchedSocket(system, host, port)) ?? (await bindPlainSocket(host, port));
    return new UdpListener(socket, receiver);
  }

  private constructor(socket: DatagramSocket, receiver: Pick<Receiver, "receive">) {
    this.#socket = socket;
    this.port = socket.port;
    const own: Hop = {
      protocol: "UDP",
      address: isWildcard(socket.address) ? "127.0.0.1" : socket.address,
      port: this.port,
    };
    this.probe = new QueueProbe((data) => this.send(own, data));
    socket.listen((data, flow) => {
      if (this.probe.take(data)) return;
      const stun = answerBindingRequest(data, flow.address, flow.port);
      if (stun === undefined) receiver.receive(data, flow);
      else this.send(flow, stun);
    });
  }

  /** Whether the socket is of this address's family. */
  reaches(address: string): boolean {
    return this.#socket.address === "::" || isIPv6(address) === isIPv6(this.#socket.address);
  }

  send(hop: Hop, data: Buffer): boolean {
    if (this.#closed || hop.port === 0 || data.length > LARGEST_DATAGRAM) return false;
    this.#socket.send(hop, data);
    return true;
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    await this.#socket.close();
  }
}
