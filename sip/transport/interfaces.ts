import { BlockList, isIPv6 } from "node:net";
import { networkInterfaces } from "node:os";

const REREAD_AFTER = 10_000;
const DOT = 0x2e;
const ZERO = 0x30;

interface Interface {
  readonly address: string;
  readonly internal: boolean;
  readonly ipv6: boolean;
  /** Whether an address of the same family is on this subnet. */
  readonly hasNeighbour: (peer: string) => boolean;
}

/** A socket bound to `::` reports IPv4 peers as `::ffff:a.b.c.d`. */
export function plainAddress(address: string): string {
  return address.startsWith("::ffff:") && address.includes(".") ? address.slice(7) : address;
}

export function isWildcard(address: string): boolean {
  return address === "0.0.0.0" || address === "::";
}

export function isLoopback(address: string): boolean {
  return address.startsWith("127.") || address === "::1";
}

/** The 32 bits of an IPv4 address, with a sign. Nothing for any other text. */
export function ipv4Number(address: string): number | undefined {
  let number = 0;
  let octets = 0;
  let octet = -1;
  for (let at = 0; at <= address.length; at++) {
    const code = at < address.length ? address.charCodeAt(at) : DOT;
    if (code === DOT && octet >= 0) {
      number = (number << 8) | octet;
      octets++;
      octet = -1;
    } else {
      if (code < ZERO || code > ZERO + 9 || octet === 0) return undefined;
      octet = 10 * Math.max(octet, 0) + code - ZERO;
      if (octet > 255) return undefined;
    }
  }
  return octets === 4 ? number : undefined;
}

/** A `BlockList` takes microseconds to answer, which is too long for each request that we send over IPv4. */
function subnetOf(address: string, cidr: string | null): (peer: string) => boolean {
  if (cidr === null) return () => false;
  const bits = Number(cidr.split("/")[1]);
  const own = ipv4Number(address);
  if (own !== undefined) return (peer) => Math.clz32(own ^ (ipv4Number(peer) ?? ~own)) >= bits;
  const subnet = new BlockList();
  subnet.addSubnet(address, bits, "ipv6");
  return (peer) => subnet.check(peer, "ipv6");
}

/** The addresses at which a socket bound to `host` can be reached. */
export class Interfaces {
  readonly #host: string;
  #interfaces: Interface[] = [];
  #readAt = -Infinity;

  constructor(host: string) {
    this.#host = host;
  }

  /** Those that other machines can reach come first. */
  get addresses(): string[] {
    return isWildcard(this.#host) ? this.#read().map(({ address }) => address) : [this.#host];
  }

  /** Whether an address is this machine's, listened on or not. */
  isLocal(address: string): boolean {
    if (isLoopback(address) || isWildcard(address) || address === this.#host) return true;
    return this.#read().some((one) => one.address === address);
  }

  /** Our address as a peer knows it. Node does not tell which address a datagram was sent to, so this is inferred. */
  facing(peer: string): string {
    if (!isWildcard(this.#host)) return this.#host;
    const ipv6 = peer.includes(":");
    const candidates = this.#read().filter((one) => one.ipv6 === ipv6);
    return (candidates.find(({ hasNeighbour }) => hasNeighbour(peer)) ?? candidates[0])?.address ?? this.#host;
  }

  #read(): Interface[] {
    if (performance.now() - this.#readAt < REREAD_AFTER) return this.#interfaces;
    this.#readAt = performance.now();
    this.#interfaces = Object.values(networkInterfaces())
      .flatMap((entries) => entries ?? [])
      .filter(({ address, family }) => (family === "IPv4" || this.#host === "::") && !address.startsWith("fe80:"))
      .map(({ address, internal, cidr }) => ({
        address,
        internal,
        ipv6: isIPv6(address),
        hasNeighbour: subnetOf(address, cidr),
      }))
      .sort((a, b) => Number(a.internal) - Number(b.internal));
    return this.#interfaces;
  }
}
