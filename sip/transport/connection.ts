import type { Socket } from "node:net";
import type { RawData, WebSocket } from "ws";
import { isUtf8 } from "node:buffer";
import { randomToken } from "../token.ts";
import type { Flow, LocalEnd, Protocol, Receiver } from "./flow.ts";
import { Framer } from "./framer.ts";
import { plainAddress } from "./interfaces.ts";

/** One TCP, TLS or WebSocket connection. */
export interface Connection {
  readonly flow: Flow & { readonly connection: string };
  readonly local: LocalEnd;
  send(data: Buffer): boolean;
  /** Closes it, with the cause where the protocol has a place for one. */
  dismiss(cause: string): void;
  destroy(): void;
}

export interface ConnectionLimits {
  readonly maxMessageBytes: number;
  /** Milliseconds for the rest of a message to follow its first byte. */
  readonly messageTimeout: number;
}

/** A peer with this much unread has stopped reading: NOTIFYs wait for one that is only slow. */
export const LONGEST_BACKLOG = 8 * 1024 * 1024;
const KEEP_ALIVE_INTERVAL = 30_000;
/** Time for a last response to be read before the connection is torn down. */
const LINGER = 2000;
/** RFC 6455 §7.4.1. */
const POLICY_VIOLATION = 1008;
const PONG = Buffer.from("\r\n");

function endsOf(protocol: Protocol, socket: Socket, client?: string): Pick<Connection, "flow" | "local"> {
  const address = client ?? plainAddress(socket.remoteAddress ?? "");
  return {
    flow: { protocol, address, port: socket.remotePort ?? 0, connection: randomToken(6) },
    local: { address: plainAddress(socket.localAddress ?? ""), port: socket.localPort ?? 0 },
  };
}

export function streamConnection(
  protocol: "TCP" | "TLS",
  socket: Socket,
  receiver: Receiver,
  limits: ConnectionLimits,
): Connection {
  const { flow, local } = endsOf(protocol, socket);
  let deadline: NodeJS.Timeout | undefined;
  let broken = false;
  let pings = 0;

  function destroyAfter(delay: number | undefined): void {
    clearTimeout(deadline);
    deadline = delay === undefined ? undefined : setTimeout(() => socket.destroy(), delay).unref();
  }

  function send(data: Buffer): boolean {
    if (socket.writableLength > LONGEST_BACKLOG) socket.destroy();
    if (!socket.writable) return false;
    socket.write(data);
    return true;
  }

  const framer = new Framer(limits.maxMessageBytes, {
    message(data) {
      destroyAfter(undefined);
      receiver.receive(data, flow);
    },
    ping: () => pings++,
    broken(start, fault) {
      broken = true;
      receiver.receive(start, flow, fault);
      socket.end();
      destroyAfter(LINGER);
    },
  });

  socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_INTERVAL);
  socket.on("data", (chunk: Buffer) => {
    framer.push(chunk);
    // One write, however many pings a chunk holds.
    if (pings > 0) send(Buffer.alloc(pings * PONG.length, PONG));
    pings = 0;
    if (!broken && framer.midMessage && deadline === undefined) destroyAfter(limits.messageTimeout);
  });
  socket.on("error", () => socket.destroy());
  socket.on("close", () => {
    destroyAfter(undefined);
    receiver.closed(flow);
  });
  return { flow, local, send, dismiss: () => socket.destroy(), destroy: () => socket.destroy() };
}

function bufferOf(data: RawData): Buffer {
  if (Array.isArray(data)) return Buffer.concat(data);
  return Buffer.isBuffer(data) ? data : Buffer.from(data);
}

/** Each WebSocket message is one SIP message (RFC 7118 §5). `client` differs from the socket's peer behind a proxy. */
export function webSocketConnection(
  protocol: "WS" | "WSS",
  webSocket: WebSocket,
  socket: Socket,
  receiver: Receiver,
  client: string,
): Connection {
  const { flow, local } = endsOf(protocol, socket, client);
  let heard = true;
  // Browsers cannot send WebSocket pings, so it falls to us to keep the flow open and notice its end (§6).
  const keepAlive = setInterval(() => {
    if (heard) webSocket.ping();
    else webSocket.terminate();
    heard = false;
  }, KEEP_ALIVE_INTERVAL).unref();

  function send(data: Buffer): boolean {
    if (webSocket.bufferedAmount > LONGEST_BACKLOG) webSocket.terminate();
    if (webSocket.readyState !== webSocket.OPEN) return false;
    webSocket.send(data, { binary: !isUtf8(data) });
    return true;
  }

  function dismiss(cause: string): void {
    webSocket.close(POLICY_VIOLATION, cause);
    setTimeout(() => webSocket.terminate(), LINGER).unref();
  }

  // ws answers each ping, however little of that the peer reads.
  webSocket.on("ping", () => webSocket.bufferedAmount > LONGEST_BACKLOG && webSocket.terminate());
  webSocket.on("pong", () => (heard = true));
  webSocket.on("message", (raw) => {
    heard = true;
    const data = bufferOf(raw);
    if (data.length === 4 && data.toString("latin1") === "\r\n\r\n") send(PONG);
    else receiver.receive(data, flow);
  });
  // ws has begun a closing handshake that names the cause.
  webSocket.on("error", () => setTimeout(() => webSocket.terminate(), LINGER).unref());
  webSocket.on("close", () => {
    clearInterval(keepAlive);
    receiver.closed(flow);
  });
  return { flow, local, send, dismiss, destroy: () => webSocket.terminate() };
}
