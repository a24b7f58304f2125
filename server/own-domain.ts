import { hostname } from "node:os";
import { Domain, parseSipUri, formatHostPort } from "../sip/index.ts";
import type { Settings } from "./config/index.ts";

export interface Listening {
  /** The machine's addresses that we listen on, the likeliest for other machines first. */
  readonly addresses: () => readonly string[];
  readonly sipPort: number;
  /** Every port that we listen on. */
  readonly ports: readonly number[];
  /** Whether another node of the cluster listens there. */
  readonly isOtherNode?: (host: string, port: number | undefined) => boolean;
}

/** As hosts appear once a URI has been read. */
export function canonicalHost(host: string): string {
  return parseSipUri(`sip:${formatHostPort(host)}`)?.host ?? host;
}

/** The configured domain, or else our address. The server's own addresses count as the domain too. */
export function ownDomain(settings: Pick<Settings, "domain" | "publicAddress">, listening: Listening): Domain {
  const { addresses, sipPort, ports, isOtherNode } = listening;
  const publicAddress = settings.publicAddress === undefined ? undefined : canonicalHost(settings.publicAddress);
  const configured = settings.domain === undefined ? undefined : canonicalHost(settings.domain);
  const names = ["localhost", hostname().toLowerCase()];
  const spellings = new Map<string, string>();
  const spelled = (address: string): string => {
    if (!spellings.has(address)) spellings.set(address, canonicalHost(address));
    return spellings.get(address) ?? address;
  };
  return new Domain({
    host: configured ?? publicAddress ?? canonicalHost(addresses()[0] ?? "localhost"),
    port: settings.domain === undefined && sipPort !== 5060 ? sipPort : undefined,
    isAlias(host, port) {
      // A NAT may map any port to ours. On our own machine, another port is another program.
      if (host === publicAddress || host === configured || isOtherNode?.(host, port) === true) return true;
      if (port !== undefined && !ports.includes(port)) return false;
      return names.includes(host) || addresses().some((address) => spelled(address) === host);
    },
  });
}
