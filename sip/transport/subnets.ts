import { BlockList, isIP } from "node:net";

export function familyOf(address: string): "ipv4" | "ipv6" {
  return isIP(address) === 6 ? "ipv6" : "ipv4";
}

/** A test for the addresses of some subnets, such as `10.0.0.0/8`. A name is in none of them. */
export function withinSubnets(...subnets: readonly string[]): (host: string) => boolean {
  const list = new BlockList();
  for (const [network = "", prefix] of subnets.map((subnet) => subnet.split("/"))) {
    list.addSubnet(network, Number(prefix), familyOf(network));
  }
  return (host) => isIP(host) !== 0 && list.check(host, familyOf(host));
}
