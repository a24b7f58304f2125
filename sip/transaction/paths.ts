import { Recent } from "../abuse/recent.ts";
import type { Clock } from "../clock.ts";
import { parseAddress } from "../message/address.ts";
import type { Request } from "../message/message.ts";
import { parseSipUri, type SipUri } from "../message/uri.ts";
import { asSecure, isWebSocket, type Flow, type Hop, type Transport } from "../transport/flow.ts";
import { locate, type Resolver } from "../transport/locate.ts";
import { Reconnections, type DeviceConnections } from "../transport/reconnections.ts";
import { T1, T2 } from "./timers.ts";

/** A client that has come to us. */
export interface Peer {
  readonly flow: Flow;
  /** Whom it authenticated as. */
  readonly user?: string | undefined;
}

/** How long a peer that took no TCP connection is not asked again. */
const UDP_ONLY_FOR = 10 * 60_000;
const MOST_UDP_ONLY = 100_000;

/** The first loose route, or else the Request-URI, whose `sips` holds for the route too (RFC 3261 §8.1.2). */
function nextHopOf(request: Request): SipUri | undefined {
  const [first] = request.headers.list("route");
  const route = first === undefined ? undefined : parseAddress(first)?.sip;
  const target = parseSipUri(request.uri);
  if (route?.parameters.has("lr") !== true) return target;
  return target?.scheme === "sips" ? { ...route, scheme: "sips" } : route;
}

function keyOf({ address, port, edge = "" }: Flow): string {
  return `${address} ${port} ${edge}`;
}

/** Finds the flows on which a request can reach its next hop. */
export class Paths {
  readonly reconnections: DeviceConnections;
  readonly #transport: Transport;
  readonly #resolver: Resolver;
  readonly #udpOnly: Recent;
  #shunsOwnServices = false;

  constructor(
    clock: Clock,
    transport: Transport,
    resolver: Resolver,
    reconnections: DeviceConnections = new Reconnections(),
  ) {
    this.reconnections = reconnections;
    this.#udpOnly = new Recent(clock, UDP_ONLY_FOR, MOST_UDP_ONLY);
    this.#transport = transport;
    this.#resolver = resolver;
  }

  /** From now on, nothing that a peer says of itself makes us connect to another program on this machine. */
  shunOwnServices(): void {
    this.#shunsOwnServices = true;
  }

  /** The peer's flow, or the one on which the same device has come back. */
  current(request: Request, peer: Peer | undefined): Flow | undefined {
    if (peer === undefined || this.#transport.isOpen(peer.flow)) return peer?.flow;
    const contact = parseSipUri(request.uri);
    const flow = peer.user === undefined || !contact ? undefined : this.reconnections.find(peer.user, contact);
    return flow !== undefined && asSecure(flow, peer.flow) ? flow : undefined;
  }

  /**
   * New flows to the next hop, in the order to try. For a peer whose connection has gone, only the address
   * that it came from is tried: what a Contact claims never sends us to a third machine.
   */
  async *open(
    request: Request,
    peer: Peer | undefined,
    shuns = (hop: Hop): boolean => this.#shuns(hop),
  ): AsyncGenerator<Flow, undefined> {
    const uri = nextHopOf(request);
    if (uri === undefined || (peer !== undefined && isWebSocket(peer.flow))) return;
    for (const hop of await locate(uri, this.#resolver)) {
      if (peer !== undefined && (hop.address !== peer.flow.address || !asSecure(hop, peer.flow))) continue;
      if (shuns(hop)) continue;
      const edge = peer?.flow.edge;
      const wanted: Flow = edge === undefined ? hop : { ...hop, edge };
      const flow = await this.#transport.connect(wanted, T2, uri.host);
      if (flow !== undefined) yield flow;
    }
  }

  /** Whether a request too large for UDP may try TCP (§18.1.1): not through a NAT, nor where it failed lately. */
  mayTakeTcp(request: Request, flow: Flow): boolean {
    if (this.#udpOnly.has(keyOf(flow))) return false;
    const uri = nextHopOf(request);
    return uri?.host === flow.address && (uri.port ?? 5060) === flow.port && !this.#shuns(flow);
  }

  /** A connection to the address and port of a UDP flow, if one opens within a round trip. */
  tcpBeside(flow: Flow): Promise<Flow | undefined> {
    return this.#transport.connect({ ...flow, protocol: "TCP" }, T1);
  }

  noteUdpOnly(flow: Flow): void {
    this.#udpOnly.note(keyOf(flow));
  }

  #shuns(hop: Hop): boolean {
    return this.#shunsOwnServices && this.#transport.mayBeOwnService?.(hop) === true;
  }
}
