import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import * as net from "node:net";
import type { Duplex } from "node:stream";
import * as tls from "node:tls";
import { WebSocketServer } from "ws";
import { Admissions } from "./admissions.ts";
import { streamConnection, webSocketConnection, type Connection, type ConnectionLimits } from "./connection.ts";
import { isWebSocket, type Flow, type Hop, type LocalEnd, type Receiver, type Transport } from "./flow.ts";
import { Interfaces, isLoopback, isWildcard, plainAddress } from "./interfaces.ts";
import { UdpListener } from "./udp.ts";

export interface SocketOptions extends ConnectionLimits {
  readonly host: string;
  /** The address that peers use, when a NAT stands in front of us. */
  readonly publicAddress?: string | undefined;
  readonly maxConnections: number;
  /** Seconds within which a connection to us must be vouched for. Without it, none has to be. */
  readonly authenticationTimeout?: number | undefined;
  /** Authorities for the certificates of peers that we connect to; the system's by default. */
  readonly ca?: Buffer | undefined;
}

/** Longer than a phone may ring, so that a connection we opened is not closed under its INVITE. */
const OUTGOING_IDLE_TIMEOUT = 10 * 60_000;
const FREE_PORT_TRIES = 20;
const MOST_EARLY = 1000;
const FIRST_UNPRIVILEGED_PORT = 1024;

function keyOf({ protocol, address, port }: Hop, serverName: string | undefined): string {
  return `${protocol} ${address} ${port} ${protocol === "TLS" ? (serverName ?? "") : ""}`;
}

function endsOf({ remoteAddress, remotePort, localAddress, localPort }: net.Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress} ${localPort}`;
}

/** SIP over real UDP, TCP, TLS and WebSocket. */
export class Sockets implements Transport {
  readonly interfaces: Interfaces;
  readonly #options: SocketOptions;
  readonly #connections = new Map<string, Connection>();
  readonly #outgoing = new Map<string, Promise<Flow | undefined>>();
  readonly #servers: net.Server[] = [];
  /** Every stream socket, from before its handshake. */
  readonly #streams = new Set<net.Socket>();
  readonly #admissions: Admissions;
  /** Accepted sockets by their two ends, which is all that a TLS socket shares with the one beneath it. */
  readonly #arriving = new Map<string, ReturnType<Admissions["arrived"]>>();
  readonly #webSockets: WebSocketServer;
  #udp: UdpListener | undefined;
  #tls: tls.Server | undefined;
  #tlsPort: number | undefined;
  #receiver: Receiver | undefined;
  #closed = false;
  /** Only once somebody has asked for the delay. */
  #probing = false;

  /** What came between listening and `attach`. A client on TCP would not send it again. */
  readonly #early: Parameters<Receiver["receive"]>[] = [];

  readonly #inbound: Receiver = {
    receive: (data, flow, fault) => {
      if (this.#probing) this.#udp?.probe.stir();
      if (this.#receiver !== undefined) this.#receiver.receive(data, flow, fault);
      else if (this.#early.length < MOST_EARLY) this.#early.push([data, flow, fault]);
    },
    closed: (flow) => {
      this.#connections.delete(flow.connection ?? "");
      this.#admissions.closed(flow.connection ?? "");
      this.#receiver?.closed(flow);
    },
  };

  constructor(options: SocketOptions) {
    this.#options = options;
    this.interfaces = new Interfaces(options.host);
    const timeout = options.authenticationTimeout;
    this.#admissions = new Admissions(options.maxConnections, timeout === undefined ? undefined : 1000 * timeout);
    this.#webSockets = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      maxPayload: options.maxMessageBytes,
      handleProtocols: () => "sip",
    });
  }

  /** Listens for UDP and TCP on one port, and returns it. 0 finds one that is free for both. */
  async listen(port: number): Promise<number> {
    for (let tries = 1; ; tries++) {
      const udp = await UdpListener.open(this.#options.host, port, this.#inbound);
      try {
        await this.#serve(
          net.createServer((socket) => this.#accept("TCP", socket)),
          udp.port,
        );
        this.#udp = udp;
        return udp.port;
      } catch (error) {
        await udp.close();
        if (port !== 0 || tries === FREE_PORT_TRIES) throw error;
      }
    }
  }

  async listenTls(port: number, identity: { cert: Buffer; key: Buffer }): Promise<number> {
    const options = { ...identity, handshakeTimeout: this.#options.messageTimeout };
    const server = tls.createServer(options, (socket) => this.#accept("TLS", socket));
    server.on("tlsClientError", (_error, socket) => socket.destroy());
    this.#tlsPort = await this.#serve(server, port);
    this.#tls = server;
    return this.#tlsPort;
  }

  /** For connections from now on. Those that are open go on as they were. */
  present(identity: { cert: Buffer; key: Buffer }): void {
    this.#tls?.setSecureContext(identity);
  }

  /** How many connections are open over each protocol. */
  census(): Record<string, number> {
    const counts: Record<string, number> = { TCP: 0, TLS: 0, WS: 0, WSS: 0 };
    for (const { flow } of this.#connections.values()) counts[flow.protocol] = (counts[flow.protocol] ?? 0) + 1;
    return counts;
  }

  /** Takes over an HTTP upgrade, if it asks for the `sip` subprotocol (RFC 7118 §4.1). */
  upgrade(
    request: IncomingMessage,
    stream: Duplex,
    head: Buffer,
    client = plainAddress(request.socket.remoteAddress ?? ""),
  ): void {
    const offered = request.headers["sec-websocket-protocol"]?.split(",").map((name) => name.trim());
    if (this.#full() || !this.#admissions.admits(client))
      return refuseUpgrade(stream, "503 Service Unavailable", "Too many connections");
    if (!offered?.includes("sip")) return refuseUpgrade(stream, "400 Bad Request", "Ask for the subprotocol sip");
    const { socket } = request;
    this.#webSockets.handleUpgrade(request, stream, head, (webSocket) => {
      this.#track(socket);
      const protocol = socket instanceof tls.TLSSocket ? "WSS" : "WS";
      const connection = webSocketConnection(protocol, webSocket, socket, this.#inbound, client);
      this.#connections.set(connection.flow.connection, connection);
      this.#admissions.arrived(socket, client)(connection.flow.connection, (cause) => connection.dismiss(cause));
    });
  }

  attach(receiver: Receiver): void {
    this.#receiver = receiver;
    for (const message of this.#early.splice(0)) receiver.receive(...message);
  }

  send(flow: Flow, data: Buffer): boolean {
    if (flow.connection === undefined) return this.#udp?.send(flow, data) ?? false;
    return this.#connections.get(flow.connection)?.send(data) ?? false;
  }

  isOpen(flow: Flow): boolean {
    return flow.connection === undefined || this.#connections.has(flow.connection);
  }

  localEnd(flow: Flow): LocalEnd {
    const local = flow.connection === undefined ? undefined : this.#connections.get(flow.connection)?.local;
    const listening = flow.protocol === "TLS" ? this.#tlsPort : isWebSocket(flow) ? undefined : this.#udp?.port;
    return {
      address: this.#options.publicAddress ?? local?.address ?? this.interfaces.facing(flow.address),
      port: listening ?? local?.port ?? 0,
    };
  }

  vouch({ connection }: Flow, user?: string): boolean {
    return connection === undefined || this.#admissions.vouch(connection, user);
  }

  dismiss({ connection = "" }: Flow, cause: string): void {
    this.#connections.get(connection)?.dismiss(cause);
  }

  queueDelay(): number {
    this.#probing = true;
    return this.#udp?.probe.delay() ?? 0;
  }

  /**
   * A peer with an address of this machine may be anyone behind a tunnel or a TLS terminator. Only if we listen on
   * loopback alone are such peers the phones that we serve.
   */
  mayBeOwnService({ address, port }: Hop): boolean {
    if (!this.interfaces.isLocal(address)) return false;
    if (!isLoopback(this.#options.host)) return true;
    return (
      port < FIRST_UNPRIVILEGED_PORT ||
      (address === this.#options.host && [this.#udp?.port, this.#tlsPort].includes(port))
    );
  }

  async connect(hop: Hop, timeout: number, serverName?: string): Promise<Flow | undefined> {
    if (this.#closed) return undefined;
    if (hop.protocol === "UDP") return this.#udp?.reaches(hop.address) === true ? hop : undefined;
    if (isWebSocket(hop)) return undefined;
    const key = keyOf(hop, serverName);
    let flow = this.#outgoing.get(key);
    if (flow === undefined && !this.#full() && this.#admissions.admits(hop.address)) {
      flow = this.#open(hop, timeout, serverName, () => this.#outgoing.delete(key));
      this.#outgoing.set(key, flow);
    }
    return flow;
  }

  /** Closes everything, without telling the receiver of each connection. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#receiver = undefined;
    const closing = this.#servers.map((server) => new Promise((resolve) => server.close(resolve)));
    for (const connection of this.#connections.values()) connection.destroy();
    for (const socket of this.#streams) socket.destroy();
    await Promise.all([...closing, this.#udp?.close()]);
  }

  #open(hop: Hop, timeout: number, serverName: string | undefined, closed: () => void): Promise<Flow | undefined> {
    const { host, ca } = this.#options;
    const target = { host: hop.address, port: hop.port, localAddress: isWildcard(host) ? undefined : host };
    const secure = hop.protocol === "TLS";
    const servername = serverName === undefined || net.isIP(serverName) !== 0 ? undefined : serverName;
    const socket = secure ? tls.connect({ ...target, ca, servername }) : net.connect(target);
    this.#track(socket);
    this.#admissions.arrived(socket, hop.address);
    socket.setTimeout(timeout).on("timeout", () => socket.destroy());
    return new Promise((resolve) => {
      socket.once("close", () => {
        closed();
        resolve(undefined);
      });
      socket.once(secure ? "secureConnect" : "connect", () => {
        // If nothing listens on a local port and the kernel picks that one to connect from, TCP joins it to itself.
        if (socket.localPort === hop.port && socket.localAddress === socket.remoteAddress) return void socket.destroy();
        socket.setTimeout(OUTGOING_IDLE_TIMEOUT);
        resolve(this.#adopt(secure ? "TLS" : "TCP", socket)?.flow);
      });
    });
  }

  async #serve(server: net.Server, port: number): Promise<number> {
    server.prependListener("connection", (socket) => this.#arrive(socket));
    await once(server.listen(port, this.#options.host), "listening");
    // A failed accept, as when file descriptors run out, loses that one connection.
    server.on("error", () => undefined);
    this.#servers.push(server);
    const address = server.address();
    return typeof address === "object" && address !== null ? address.port : port;
  }

  #full(): boolean {
    return this.#streams.size >= this.#options.maxConnections;
  }

  #arrive(socket: net.Socket): void {
    const address = plainAddress(socket.remoteAddress ?? "");
    if (this.#full() || !this.#admissions.admits(address)) return void socket.destroy();
    const ends = endsOf(socket);
    this.#track(socket);
    this.#arriving.set(ends, this.#admissions.arrived(socket, address));
    socket.once("close", () => this.#arriving.delete(ends));
  }

  #track(socket: net.Socket): void {
    this.#streams.add(socket);
    socket.on("error", () => socket.destroy()).once("close", () => this.#streams.delete(socket));
  }

  /** A client that connects and says nothing would keep one of the limited connections for ever. */
  #accept(protocol: "TCP" | "TLS", socket: net.Socket): void {
    const connection = this.#adopt(protocol, socket);
    if (connection === undefined) return;
    this.#arriving.get(endsOf(socket))?.(connection.flow.connection, (cause) => connection.dismiss(cause));
    socket.setTimeout(this.#options.messageTimeout, () => socket.destroy());
    socket.once("data", () => socket.setTimeout(0));
  }

  #adopt(protocol: "TCP" | "TLS", socket: net.Socket): Connection | undefined {
    if (socket.destroyed) return undefined;
    const connection = streamConnection(protocol, socket, this.#inbound, this.#options);
    this.#connections.set(connection.flow.connection, connection);
    return connection;
  }
}

export function refuseUpgrade(stream: Duplex, status: string, cause: string): void {
  stream.on("error", () => stream.destroy()).once("finish", () => stream.destroy());
  stream.end(`HTTP/1.1 ${status}\r\nConnection: close\r\nContent-Length: ${cause.length + 1}\r\n\r\n${cause}\n`);
}
