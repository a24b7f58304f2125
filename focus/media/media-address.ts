import { BlockList, isIP } from "node:net";
import type { StreamSettings } from "../../mixer/index.ts";
import type { SdpMedia } from "../../sip/index.ts";
import type { LegAddresses } from "./leg.ts";

const MULTICAST = networks(["224.0.0.0", 4], ["255.255.255.255", 32], ["ff00::", 8]);
const LOOPBACK = networks(["127.0.0.0", 8], ["::1", 128]);
const UNSPECIFIED = networks(["0.0.0.0", 8], ["::", 128]);

/** Without the IPv6 dress and the zone that a socket gives an address, which mean nothing to a peer. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, "").replace(/%.*/, "");
}

export function isMulticast({ address = "" }: SdpMedia): boolean {
  return includes(MULTICAST, address);
}

/** Where to send before the mixer has latched. A name is never resolved: the peer's packets will show the way. */
export function destinationOf(media: SdpMedia, rtcpMux: boolean, signalling: LegAddresses): StreamSettings["remote"] {
  const address = plainAddress(media.address ?? "");
  if (isIP(address) === 0 || isIP(address) !== isIP(signalling.local)) return undefined;
  if (includes(UNSPECIFIED, address)) return undefined;
  // A distant peer's loopback is not ours, and it must not aim packets at this host's own services.
  if (includes(LOOPBACK, address) && !includes(LOOPBACK, signalling.remote)) return undefined;
  const { port } = media;
  return { address, port, rtcpPort: rtcpMux ? port : (media.rtcpPort ?? Math.min(port + 1, 65_535)) };
}

function networks(...subnets: readonly (readonly [address: string, prefix: number])[]): BlockList {
  const list = new BlockList();
  for (const [address, prefix] of subnets) list.addSubnet(address, prefix, familyOf(address));
  return list;
}

function includes(list: BlockList, address: string): boolean {
  return isIP(address) !== 0 && list.check(address, familyOf(address));
}

function familyOf(address: string): "ipv4" | "ipv6" {
  return isIP(address) === 6 ? "ipv6" : "ipv4";
}
