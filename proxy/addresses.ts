import { BlockList, isIP } from "node:net";
import type { Flow } from "../sip/index.ts";

function listOf(...subnets: string[]): (host: string) => boolean {
  const list = new BlockList();
  const familyOf = (host: string): "ipv4" | "ipv6" => (isIP(host) === 6 ? "ipv6" : "ipv4");
  for (const [network = "", prefix] of subnets.map((subnet) => subnet.split("/"))) {
    list.addSubnet(network, Number(prefix), familyOf(network));
  }
  return (host) => isIP(host) !== 0 && list.check(host, familyOf(host));
}

/** RFC 1918, RFC 6598, RFC 7335 and RFC 4193. */
const isPrivate = listOf("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "192.0.0.0/29", "fc00::/7");
const isOnLink = listOf("0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "::/127", "fe80::/10");

function bare(host: string): string {
  return host.replace(/^\[|\]$/g, "").toLowerCase();
}

/** An address that means nothing on the public internet. */
export function isNearby(host: string): boolean {
  return isPrivate(bare(host)) || isOnLink(bare(host));
}

/** Whether a sender names itself by a private address, and comes to us from another. */
export function isTranslated(claimed: string | undefined, { address }: Flow): boolean {
  if (claimed === address) return false;
  const host = bare(claimed ?? "");
  return host !== address && isPrivate(host);
}
