import { isIP } from "node:net";
import type { StreamSettings } from "../../mixer/index.ts";
import { withinSubnets, type SdpMedia } from "../../sip/index.ts";
import type { LegAddresses } from "./leg.ts";

const isGroup = withinSubnets("224.0.0.0/4", "255.255.255.255/32", "ff00::/8");
const isLoopback = withinSubnets("127.0.0.0/8", "::1/128");
const isUnspecified = withinSubnets("0.0.0.0/8", "::/128");

/** Without the IPv6 dress and the zone that a socket gives an address, which mean nothing to a peer. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, "").replace(/%.*/, "");
}

export function isMulticast({ address = "" }: SdpMedia): boolean {
  return isGroup(address);
}

/** Where to send before the mixer has latched. A name is never resolved: the peer's packets will show the way. */
export function destinationOf(media: SdpMedia, rtcpMux: boolean, signalling: LegAddresses): StreamSettings["remote"] {
  const address = plainAddress(media.address ?? "");
  if (isIP(address) === 0 || isIP(address) !== isIP(signalling.local)) return undefined;
  if (isUnspecified(address)) return undefined;
  // A distant peer's loopback is not ours, and it must not aim packets at this host's own services.
  if (isLoopback(address) && !isLoopback(signalling.remote)) return undefined;
  const { port } = media;
  return { address, port, rtcpPort: rtcpMux ? port : (media.rtcpPort ?? Math.min(port + 1, 65_535)) };
}
