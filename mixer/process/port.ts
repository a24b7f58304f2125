import type { Endpoint } from "../rtp/latch.ts";

/** `waitedMs` is how long the datagram lay unread. The receiver may keep the datagram. */
export type Receiver = (datagram: Buffer, from: Endpoint, waitedMs: number) => void;

/** A bound UDP socket. Every address is a literal, and an IPv4 address is plain even on an IPv6 socket. */
export interface Port {
  readonly number: number;
  listen(receive: Receiver): void;
  /** An unreachable peer is no reason to stop: the media timeout deals with it. */
  send(bytes: Buffer, to: Endpoint): void;
  close(): void;
}

export interface Ports {
  /** Rejects with an error whose `code` names the cause, such as `EADDRINUSE`. */
  bind(host: string, port: number): Promise<Port>;
}

const MAPPED_PREFIX = "::ffff:";

/** How an IPv6 socket spells an address (RFC 4291 §2.5.5.2). */
export function mapped(address: string): string {
  return address.includes(":") ? address : MAPPED_PREFIX + address;
}

export function unmapped(address: string): string {
  return address.startsWith(MAPPED_PREFIX) ? address.slice(MAPPED_PREFIX.length) : address;
}

export function isPortNumber(port: number): boolean {
  return Number.isInteger(port) && port >= 1 && port <= 0xffff;
}
