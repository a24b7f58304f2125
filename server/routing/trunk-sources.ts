import { BlockList, isIP } from "node:net";
import type { Hop } from "../../sip/index.ts";

/** Where a trunk's requests come from. */
export interface TrunkSource {
  readonly addresses: BlockList;
  readonly port: number | undefined;
}

/** Not the one in `sip`, since every command reads the settings and would then load the whole SIP stack. */
function familyOf(address: string): "ipv4" | "ipv6" {
  return isIP(address) === 6 ? "ipv6" : "ipv4";
}

/** Reads an address, a subnet such as `192.0.2.0/24`, or an address and port such as `[2001:db8::1]:5060`. */
export function readTrunkSource(text: string): TrunkSource | undefined {
  const [, bracketed, dotted, port] = /^(?:\[(.+)\]|([\d.]+)):(\d{1,5})$/.exec(text) ?? [];
  const [address = "", prefix, ...rest] = (bracketed ?? dotted ?? text).split("/");
  const bits = isIP(address) === 6 ? 128 : 32;
  const length = prefix === undefined ? bits : /^\d+$/.test(prefix) ? Number(prefix) : 0;
  if (isIP(address) === 0 || rest.length > 0 || length < 1 || length > bits) return undefined;
  const addresses = new BlockList();
  addresses.addSubnet(address, length, familyOf(address));
  return { addresses, port: port === undefined ? undefined : Number(port) };
}

export function isTrunkSource(sources: readonly TrunkSource[], { address, port }: Hop): boolean {
  return sources.some((source) => (source.port ?? port) === port && source.addresses.check(address, familyOf(address)));
}
