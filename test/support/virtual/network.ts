import type { Clock, Flow, Hop, LocalEnd, Protocol, Receiver, Refusal, Transport } from "../../../sip/index.ts";

export const LATENCY = 5;

export interface Packet {
  readonly at: number;
  readonly protocol: Protocol;
  readonly from: Host;
  readonly to: Host | undefined;
  readonly text: string;
}

/** Mulberry32. */
export function seeded(seed: number) {
  return () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** An in-memory network on virtual time. */
export class Network {
  readonly clock: Clock;
  readonly hosts = new Map<string, Host>();
  /** Everything that was sent, delivered or not. */
  readonly packets: Packet[] = [];
  /** After how long each copy of a datagram arrives: no entry loses it, two duplicate it. */
  fate: (packet: Packet) => number[] = () => [LATENCY];
  connections = 0;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  host(address: string, port = 5060, claims?: LocalEnd) {
    const host = new Host(this, address, port, claims);
    this.hosts.set(`${address} ${port}`, host);
    return host;
  }

  /** Loses, duplicates and delays datagrams, each with this probability. */
  degrade(rate: number, seed: number) {
    const random = seeded(seed);
    const delay = () => LATENCY + (random() < rate ? 700 * random() : 0);
    this.fate = () => (random() < rate ? [] : random() < rate ? [delay(), delay()] : [delay()]);
  }

  sent(pattern: RegExp, to?: Host) {
    return this.packets.filter((packet) => pattern.test(packet.text) && (to === undefined || packet.to === to));
  }
}

export class Host implements Transport {
  readonly address: string;
  readonly port: number;
  /** What becomes of a TCP connection to it. */
  tcp: "accepts" | "refuses" | "ignores" = "refuses";
  /** While false, it neither sends nor hears anything. */
  online = true;
  readonly #network: Network;
  /** Behind a NAT, the address that it believes it has. */
  readonly #claims: LocalEnd;
  readonly #connections = new Map<string, { flow: Flow; other: Host }>();
  #receiver: Receiver | undefined;

  constructor(network: Network, address: string, port: number, claims: LocalEnd = { address, port }) {
    this.#network = network;
    this.address = address;
    this.port = port;
    this.#claims = claims;
  }

  attach(receiver: Receiver) {
    this.#receiver = receiver;
  }

  localEnd() {
    return this.#claims;
  }

  isOpen({ connection }: Flow) {
    return connection === undefined || this.#connections.has(connection);
  }

  send(flow: Flow, data: Buffer, fault?: Refusal) {
    const { clock, hosts, packets, fate } = this.#network;
    const { protocol, connection } = flow;
    if (!this.isOpen(flow)) return false;
    if (!this.online) return true;
    const to = connection ? this.#connections.get(connection)?.other : hosts.get(`${flow.address} ${flow.port}`);
    const packet = { at: clock.now(), protocol, from: this, to, text: data.toString() };
    packets.push(packet);
    const back = { protocol, address: this.address, port: this.port, connection };
    for (const delay of connection ? [LATENCY] : fate(packet)) {
      clock.after(delay, () => to?.online && to.isOpen(back) && to.#receiver?.receive(data, back, fault));
    }
    return true;
  }

  /** A flow to another host, with no handshake to wait for. */
  open(protocol: Protocol, other: Host): Flow {
    if (protocol === "UDP") return { protocol, address: other.address, port: other.port };
    const connection = `c${++this.#network.connections}`;
    const flow = { protocol, address: other.address, port: other.port, connection };
    this.#connections.set(connection, { flow, other });
    other.#connections.set(connection, { flow: { ...flow, address: this.address, port: this.port }, other: this });
    return flow;
  }

  async connect(hop: Hop, timeout: number) {
    if (hop.protocol === "UDP") return hop;
    const other = this.#network.hosts.get(`${hop.address} ${hop.port}`);
    const known = [...this.#connections.values()].find(
      (one) => one.other === other && one.flow.protocol === hop.protocol,
    );
    if (known) return known.flow;
    const silent = other === undefined || other.tcp === "ignores";
    await new Promise<void>((resolve) => this.#network.clock.after(silent ? timeout : 2 * LATENCY, resolve));
    return other?.tcp === "accepts" ? this.open(hop.protocol, other) : undefined;
  }

  /** Closes one connection or all, and both ends learn of it. */
  disconnect(only?: string) {
    for (const [connection, { other }] of this.#connections) {
      if (only !== undefined && connection !== only) continue;
      for (const end of [this, other]) {
        const flow = end.#connections.get(connection)!.flow;
        end.#connections.delete(connection);
        end.#receiver?.closed(flow);
      }
    }
  }

  /** Stops hearing, as a process that has been killed. */
  detach() {
    this.#receiver = undefined;
    this.disconnect();
  }
}
