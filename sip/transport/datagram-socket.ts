import { createSocket } from "node:dgram";
import { once } from "node:events";
import { isIPv4, isIPv6 } from "node:net";
import type { Hop } from "./flow.ts";
import { plainAddress } from "./interfaces.ts";

/** Room for the answers to a burst of NOTIFYs. The kernel lowers it to what it allows. */
export const SOCKET_BUFFER = 4 * 1024 * 1024;

/** The data is the receiver's to keep. */
export type OnDatagram = (data: Buffer, source: Hop) => void;

/** A bound UDP socket. To the transaction layer, a datagram that could not be sent is one more that was lost. */
export interface DatagramSocket {
  readonly address: string;
  readonly port: number;
  listen(receive: OnDatagram): void;
  send(hop: Hop, data: Buffer): void;
  close(): Promise<void>;
}

/** On `node:dgram`, with a system call for each datagram. */
export async function bindPlainSocket(host: string, port: number): Promise<DatagramSocket> {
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
  try {
    socket.setRecvBufferSize(SOCKET_BUFFER);
    socket.setSendBufferSize(SOCKET_BUFFER);
  } catch {
    // BSD kernels refuse a size above their limit, and the default serves.
  }
  socket.on("error", () => undefined);
  return {
    ...socket.address(),
    listen(receive) {
      socket.on("message", (data, source) =>
        receive(data, { protocol: "UDP", address: plainAddress(source.address), port: source.port }),
      );
    },
    send: (hop, data) =>
      socket.send(data, hop.port, family === 6 && isIPv4(hop.address) ? `::ffff:${hop.address}` : hop.address),
    close: () => new Promise((resolve) => socket.close(resolve)),
  };
}
