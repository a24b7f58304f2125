import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { isIPv4, isIPv6 } from "node:net";
import type { Endpoint } from "../rtp/latch.ts";
import type { Channel, Wire } from "../rtp/transport.ts";

const MAPPED_PREFIX = "::ffff:";
/** Packets wait here only while the kernel's buffer is full, by when they are too late to matter. */
const MAX_QUEUED_PACKETS = 256;

async function bind(host: string, port: number): Promise<Socket> {
  const family = isIPv6(host) ? 6 : 4;
  // Every address here is a literal, and the default look-up would defer each packet to the next turn of the loop.
  const socket = createSocket({ type: `udp${family}`, lookup: (address, _, found) => found(null, address, family) });
  const listening = once(socket, "listening");
  try {
    socket.bind(port, host);
    await listening;
  } catch (error) {
    socket.close();
    throw error;
  }
  // An unreachable peer is no reason to stop: the media timeout deals with it.
  return socket.on("error", () => undefined);
}

/** The RTP port of a stream and the RTCP port above it. */
export class PortPair implements Wire {
  readonly #sockets: Record<Channel, Socket>;
  readonly #ipv6: boolean;

  private constructor(rtp: Socket, rtcp: Socket, ipv6: boolean) {
    this.#sockets = { rtp, rtcp };
    this.#ipv6 = ipv6;
  }

  /** Takes both ports or neither. */
  static async open(host: string, port: number): Promise<PortPair> {
    const rtp = await bind(host, port);
    try {
      return new PortPair(rtp, await bind(host, port + 1), isIPv6(host));
    } catch (error) {
      rtp.close();
      throw error;
    }
  }

  listen(receive: (channel: Channel, datagram: Buffer, from: Endpoint) => void): void {
    for (const channel of ["rtp", "rtcp"] as const) {
      this.#sockets[channel].on("message", (datagram, from) => {
        const mapped = this.#ipv6 && from.address.startsWith(MAPPED_PREFIX);
        receive(
          channel,
          datagram,
          mapped ? { address: from.address.slice(MAPPED_PREFIX.length), port: from.port } : from,
        );
      });
    }
  }

  send(channel: Channel, bytes: Buffer, { address, port }: Endpoint): void {
    const socket = this.#sockets[channel];
    if (!Number.isInteger(port) || port < 1 || port > 0xffff) return;
    if (socket.getSendQueueCount() >= MAX_QUEUED_PACKETS) return;
    socket.send(bytes, port, this.#ipv6 && isIPv4(address) ? MAPPED_PREFIX + address : address);
  }

  close(): void {
    this.#sockets.rtp.close();
    this.#sockets.rtcp.close();
  }
}
