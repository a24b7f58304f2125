// A phone's way to the server, over each transport.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { WebSocket } from "ws";
import { framer } from "./message.ts";

export const LOOPBACK = "127.0.0.1";

export type Protocol = "UDP" | "TCP" | "WS";
export type Receive = (text: string, reply: (text: string) => void) => void;

export interface Ports {
  readonly sipPort: number;
  readonly httpPort: number;
}

export interface Link {
  /** Where the phone listens. */
  readonly port: number;
  send(data: string): void;
  /** An abrupt end has no farewell, as when a device loses power and comes back. */
  close(abruptly: boolean): void;
}

const ignore = () => undefined;

async function udp({ sipPort }: Ports, receive: Receive): Promise<Link> {
  const socket = createSocket("udp4").bind(0, LOOPBACK);
  await once(socket, "listening");
  const send = (data: string) => socket.send(data, sipPort, LOOPBACK, ignore);
  socket.on("message", (data) => receive(data.toString(), send));
  return { port: socket.address().port, send, close: () => socket.close() };
}

/** It connects when it has something to send, and listens for a server that has lost the connection. */
async function tcp({ sipPort }: Ports, receive: Receive): Promise<Link> {
  const sockets = new Set<Socket>();
  function adopt(socket: Socket) {
    const reply = (text: string) => void socket.write(text);
    const read = framer((text) => receive(text, reply));
    sockets.add(socket);
    socket.setNoDelay().on("data", read).on("error", ignore);
    return socket.on("close", () => sockets.delete(socket));
  }
  const listener = createServer(adopt).listen(0, LOOPBACK);
  await once(listener, "listening");
  let outgoing: Socket | undefined;
  return {
    port: (listener.address() as AddressInfo).port,
    send(data) {
      if (!outgoing?.writable) outgoing = adopt(connect(sipPort, LOOPBACK));
      outgoing.write(data);
    },
    close(abruptly) {
      listener.close();
      for (const socket of sockets) {
        if (abruptly && socket.writable) socket.resetAndDestroy();
        else socket.end();
      }
    },
  };
}

async function webSocket({ httpPort }: Ports, receive: Receive): Promise<Link> {
  const socket = new WebSocket(`ws://${LOOPBACK}:${httpPort}/ws`, "sip");
  await once(socket, "open");
  const send = (data: string) => socket.send(data, ignore);
  socket.on("message", (data: Buffer) => receive(data.toString(), send)).on("error", ignore);
  return { port: 9, send, close: (abruptly) => (abruptly ? socket.terminate() : socket.close()) };
}

export const LINKS = { UDP: udp, TCP: tcp, WS: webSocket };
