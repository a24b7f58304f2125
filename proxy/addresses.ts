import { withinSubnets, type Flow } from "../sip/index.ts";

/** RFC 1918, RFC 6598, RFC 7335 and RFC 4193. */
const isPrivate = withinSubnets(
  "10.0.0.0/8",
  "172.16.0.0/12",
  "192.168.0.0/16",
  "100.64.0.0/10",
  "192.0.0.0/29",
  "fc00::/7",
);
const isOnLink = withinSubnets("0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "::/127", "fe80::/10");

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
