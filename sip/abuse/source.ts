import { isIPv6 } from "node:net";

/** The first groups of an IPv6 address, written out. */
function groupsOf(address: string, count: number): string {
  const [head = [], tail = []] = address.split("::").map((half) => (half === "" ? [] : half.split(":")));
  const width = head.length + tail.length + (address.includes(".") ? 1 : 0);
  const groups = [...head, ...Array.from({ length: 8 - width }, () => "0"), ...tail];
  return groups
    .slice(0, count)
    .map((group) => Number.parseInt(group, 16).toString(16))
    .join(":");
}

/** Whom to hold to account for an address: an IPv4 address itself, or the /64 that one IPv6 host can roam in. */
export function sourceOf(address: string): string {
  if (!address.includes(":") || !isIPv6(address)) return address;
  return /^::ffff:([\d.]+)$/i.exec(address)?.[1] ?? `${groupsOf(address, 4)}::/64`;
}

/** The block that one customer may well hold all of: a /24, or a /48. */
export function networkOf(address: string): string {
  const source = sourceOf(address);
  return source.includes(":") ? `${groupsOf(address, 3)}::/48` : source.replace(/\.\d+$/, ".0/24");
}
