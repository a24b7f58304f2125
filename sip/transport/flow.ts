import type { Refusal } from "../message/response.ts";
import { formatHostPort } from "../message/uri.ts";

export type Protocol = "UDP" | "TCP" | "TLS" | "WS" | "WSS";

/** Somewhere to send to. */
export interface Hop {
  readonly protocol: Protocol;
  readonly address: string;
  readonly port: number;
}

/** The path between us and one peer (RFC 5626 §3.1). Plain data, so that it can be stored. */
export interface Flow extends Hop {
  /** Names a connection for good: a later one from the same address and port is another flow. */
  readonly connection?: string;
  /** Which of a server's several sets of sockets the flow ends at. Absent for a server with one. */
  readonly edge?: string;
}

export interface LocalEnd {
  readonly address: string;
  readonly port: number;
}

export interface Receiver {
  /** One whole message; or, with `fault`, the start of one that the transport could not take. */
  receive(data: Buffer, flow: Flow, fault?: Refusal): void;
  closed(flow: Flow): void;
}

/** Sockets as protocol code sees them. */
export interface Transport {
  /** Hands everything that arrives to `receiver`. */
  attach(receiver: Receiver): void;
  /** False if the data certainly did not leave. */
  send(flow: Flow, data: Buffer): boolean;
  isOpen(flow: Flow): boolean;
  /** A flow to the hop, new or reused, or nothing. TLS checks the certificate against `serverName`. */
  connect(hop: Hop, timeout: number, serverName?: string): Promise<Flow | undefined>;
  /** Where the peer of this flow reaches us. */
  localEnd(flow: Flow): LocalEnd;
  /** The flow's peer is no stranger, so its connection may stay. False if this user has too many. */
  vouch?(flow: Flow, user?: string): boolean;
  /** Closes the flow's connection, with the cause where the protocol has a place for one. */
  dismiss?(flow: Flow, cause: string): void;
  /** Whether the sockets that the flow ended at are gone, so that what is sent on it leaves from others. */
  hasLostEdge?(flow: Flow): boolean;
  /** Milliseconds that a message now waits before it is read. */
  queueDelay?(): number;
  /** Whether the hop may be a program on this machine that a peer could not reach by itself. */
  mayBeOwnService?(hop: Hop): boolean;
}

export function isSecure({ protocol }: Hop): boolean {
  return protocol === "TLS" || protocol === "WSS";
}

/** Whether a dialog that began on `original` may go on over `hop`. */
export function asSecure(hop: Hop, original: Hop): boolean {
  return isSecure(hop) || !isSecure(original);
}

export function isWebSocket({ protocol }: Hop): boolean {
  return protocol === "WS" || protocol === "WSS";
}

/** The address of this very process as the peer of a flow reaches it, whichever edge the flow ends at. */
export function mediaAddressFor(transport: Pick<Transport, "localEnd">, flow: Flow): string {
  return transport.localEnd(flow.edge === undefined ? flow : { ...flow, edge: undefined }).address;
}

/** The URI that leads the peer of a flow back to us. `sips` is for dialogs that began with it (RFC 3261 §12.1.1). */
export function uriOfLocalEnd(
  transport: Transport,
  flow: Flow,
  options: { user?: string; sips?: boolean } = {},
): string {
  const { address, port } = transport.localEnd(flow);
  const place = (options.user === undefined ? "" : `${options.user}@`) + formatHostPort(address, port);
  const scheme = options.sips === true && isSecure(flow) ? "sips" : "sip";
  // RFC 7118 §5.2 has one value for both kinds of WebSocket.
  if (isWebSocket(flow)) return `${scheme}:${place};transport=ws`;
  if (flow.protocol === "UDP" || scheme === "sips") return `${scheme}:${place}`;
  return `sip:${place};transport=${flow.protocol.toLowerCase()}`;
}
