import { BlockList, isIPv6 } from "node:net";
import { networkInterfaces } from "node:os";

const REREAD_AFTER = 10_000;

interface Interface {
  readonly address: string;
  readonly internal: boolean;
  readonly subnet: BlockList;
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

function familyOf(address: string): "ipv4" | "ipv6" {
  return isIPv6(address) ? "ipv6" : "ipv4";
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
    const family = familyOf(peer);
    const candidates = this.#read().filter(({ address }) => familyOf(address) === family);
    return (candidates.find(({ subnet }) => subnet.check(peer, family)) ?? candidates[0])?.address ?? this.#host;
  }

  #read(): Interface[] {
    if (performance.now() - this.#readAt < REREAD_AFTER) return this.#interfaces;
    this.#readAt = performance.now();
    this.#interfaces = Object.values(networkInterfaces())
      .flatMap((entries) => entries ?? [])
      .filter(({ address, family }) => (family === "IPv4" || this.#host === "::") && !address.startsWith("fe80:"))
      .map(({ address, internal, cidr }) => {
        const subnet = new BlockList();
        if (cidr !== null) subnet.addSubnet(address, Number(cidr.split("/")[1]), familyOf(address));
        return { address, internal, subnet };
      })
      .sort((a, b) => Number(a.internal) - Number(b.internal));
    return this.#interfaces;
  }
}
