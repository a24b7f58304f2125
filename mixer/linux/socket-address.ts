// `sockaddr_in` and `sockaddr_in6`, of ip(7) and ipv6(7).
import type { Endpoint } from "../rtp/latch.ts";
import { mapped, unmapped } from "../process/port.ts";
import type { Libc } from "./libc.ts";

export const AF_INET = 2;
export const AF_INET6 = 10;
/** That of the longer one. The kernel takes either at this length. */
export const ADDRESS_BYTES = 28;

const PORT_AT = 2;
const IPV4_AT = 4;
const IPV6_AT = 8;
const SCOPE_AT = 24;
const NI_NUMERICHOST = 1;
/** An IPv6 address, `%`, an interface's name and a NUL. */
const LONGEST_TEXT = 64;

/** Undefined unless the address is a literal that a socket of this family can reach. */
export function writeAddress(libc: Libc, family: number, { address, port }: Endpoint): Buffer | undefined {
  const [host = "", zone] = (family === AF_INET6 ? mapped(address) : address).split("%");
  const bytes = Buffer.alloc(ADDRESS_BYTES);
  bytes.writeUInt16LE(family, 0);
  bytes.writeUInt16BE(port, PORT_AT);
  if (zone !== undefined) bytes.writeUInt32LE(libc.interfaceIndex(zone), SCOPE_AT);
  return libc.inetPton(family, host, bytes.subarray(family === AF_INET6 ? IPV6_AT : IPV4_AT)) === 1 ? bytes : undefined;
}

export function readAddress(libc: Libc, bytes: Buffer): Endpoint {
  const text = Buffer.alloc(LONGEST_TEXT);
  libc.getnameinfo(bytes, ADDRESS_BYTES, text, text.length, null, 0, NI_NUMERICHOST);
  return { address: unmapped(text.toString("latin1", 0, text.indexOf(0))), port: bytes.readUInt16BE(PORT_AT) };
}
