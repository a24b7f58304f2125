import type { Hop } from "../flow.ts";
import { ipv4Number } from "../interfaces.ts";
import type { System } from "./system.ts";

export const AF_INET = 2;
export const AF_INET6 = 10;
/** The size of a `sockaddr_in6`, which Linux also takes for the smaller `sockaddr_in`. */
export const NAME_BYTES = 28;

const PORT = 2;
const IPV4_ADDRESS = 4;
const IPV6_ADDRESS = 8;
const MAPPED_ADDRESS = 20;
const SCOPE = 24;
const IPV4_MAPPED = 0xffff;

/** A row of `sockaddr` structures of one family. On IPv6, an IPv4 address is mapped in memory and plain as text. */
export class SocketNames {
  readonly bytes: Buffer;
  readonly #view: DataView;
  readonly #system: System;
  readonly #family: number;
  readonly #text = Buffer.alloc(64);
  #latest = { number: 0, text: "0.0.0.0" };

  constructor(system: System, family: number, count: number) {
    this.bytes = Buffer.allocUnsafeSlow(count * NAME_BYTES).fill(0);
    this.#view = new DataView(this.bytes.buffer);
    this.#system = system;
    this.#family = family;
  }

  read(index: number): Hop {
    const at = index * NAME_BYTES;
    const address = this.#family === AF_INET ? this.#dotted(at + IPV4_ADDRESS) : this.#readIpv6(at);
    return { protocol: "UDP", address, port: this.#view.getUint16(at + PORT) };
  }

  /** False if a socket of this family has no such address. */
  write(index: number, address: string, port: number): boolean {
    if (port !== (port & 0xffff)) return false;
    const at = index * NAME_BYTES;
    const ipv4 = ipv4Number(address);
    this.#view.setUint16(at, this.#family, true);
    this.#view.setUint16(at + PORT, port);
    if (this.#family === AF_INET6) return this.#writeIpv6(at, address, ipv4);
    if (ipv4 !== undefined) this.#view.setInt32(at + IPV4_ADDRESS, ipv4);
    return ipv4 !== undefined;
  }

  #dotted(at: number): string {
    const number = this.#view.getInt32(at);
    if (number !== this.#latest.number) {
      const text = `${number >>> 24}.${(number >>> 16) & 255}.${(number >>> 8) & 255}.${number & 255}`;
      this.#latest = { number, text };
    }
    return this.#latest.text;
  }

  #readIpv6(at: number): string {
    const view = this.#view;
    const start = at + IPV6_ADDRESS;
    const mapped =
      view.getInt32(start) === 0 && view.getInt32(start + 4) === 0 && view.getInt32(start + 8) === IPV4_MAPPED;
    if (mapped) return this.#dotted(at + MAPPED_ADDRESS);
    const address = this.#system.inet_ntop(AF_INET6, this.bytes.subarray(start), this.#text, this.#text.length) ?? "";
    const scope = view.getUint32(at + SCOPE, true);
    return scope === 0 ? address : `${address}%${this.#system.if_indextoname(scope, this.#text) ?? scope}`;
  }

  #writeIpv6(at: number, text: string, ipv4: number | undefined): boolean {
    const view = this.#view;
    for (let word = at + PORT + 2; word < at + NAME_BYTES; word += 4) view.setInt32(word, 0);
    if (ipv4 !== undefined) {
      view.setInt32(at + MAPPED_ADDRESS - 4, IPV4_MAPPED);
      view.setInt32(at + MAPPED_ADDRESS, ipv4);
      return true;
    }
    const [address = "", zone] = text.split("%");
    if (zone !== undefined) view.setUint32(at + SCOPE, this.#system.if_nametoindex(zone), true);
    return this.#system.inet_pton(AF_INET6, address, this.bytes.subarray(at + IPV6_ADDRESS)) === 1;
  }
}
