import type { NaptrRecord, SrvRecord } from "node:dns";
import { lookup, resolveNaptr, resolveSrv } from "node:dns/promises";
import { isIP } from "node:net";
import type { SipUri } from "../message/uri.ts";
import type { Hop, Protocol } from "./flow.ts";

/** DNS. A name with no records of that kind gives an empty list. */
export interface Resolver {
  naptr(name: string): Promise<readonly NaptrRecord[]>;
  srv(name: string): Promise<readonly SrvRecord[]>;
  addresses(name: string): Promise<readonly string[]>;
}

export const systemResolver: Resolver = {
  naptr: (name) => resolveNaptr(name).catch(() => []),
  srv: (name) => resolveSrv(name).catch(() => []),
  addresses: (name) =>
    lookup(name, { all: true }).then(
      (found) => found.map(({ address }) => address),
      () => [],
    ),
};

interface Service {
  readonly protocol: Protocol;
  readonly naptr: string;
  readonly prefix: string;
  readonly port: number;
}

const UDP: Service = { protocol: "UDP", naptr: "SIP+D2U", prefix: "_sip._udp", port: 5060 };
const TCP: Service = { protocol: "TCP", naptr: "SIP+D2T", prefix: "_sip._tcp", port: 5060 };
const TLS: Service = { protocol: "TLS", naptr: "SIPS+D2T", prefix: "_sips._tcp", port: 5061 };

const MOST_RECORDS = 16;

/** The services that a URI allows, the default first (RFC 3263 §4.1). */
function servicesOf(uri: SipUri): Service[] {
  const transport = uri.parameters.get("transport")?.toUpperCase();
  if (uri.scheme === "sips") return transport === undefined || transport === "TCP" || transport === "TLS" ? [TLS] : [];
  return [UDP, TCP, TLS].filter(({ protocol }) => transport === undefined || protocol === transport);
}

/** By priority, and within one by a weighted draw (RFC 2782). */
function ordered(records: readonly SrvRecord[], random: () => number): SrvRecord[] {
  return records
    .map((record) => ({ record, draw: -Math.log(1 - random()) / (record.weight || 1e-3) }))
    .sort((a, b) => a.record.priority - b.record.priority || a.draw - b.draw)
    .map(({ record }) => record)
    .slice(0, MOST_RECORDS);
}

async function hopsAt(resolver: Resolver, protocol: Protocol, host: string, port: number): Promise<Hop[]> {
  const addresses = isIP(host) === 0 ? await resolver.addresses(host) : [host];
  return addresses.slice(0, MOST_RECORDS).map((address) => ({ protocol, address, port }));
}

async function srvNamesOf(resolver: Resolver, uri: SipUri, host: string): Promise<[Service, string][]> {
  const services = servicesOf(uri);
  const records = uri.parameters.has("transport") ? [] : await resolver.naptr(host);
  const named = records
    .filter(({ flags }) => flags.toLowerCase() === "s")
    .sort((a, b) => a.order - b.order || a.preference - b.preference)
    .slice(0, MOST_RECORDS)
    .flatMap(({ service: name, replacement }): [Service, string][] => {
      const service = services.find(({ naptr }) => naptr === name.toUpperCase());
      return service === undefined ? [] : [[service, replacement]];
    });
  return named.length > 0 ? named : services.map((service) => [service, `${service.prefix}.${host}`]);
}

/** Where to send a request for this URI, in the order to try (RFC 3263 §4). */
export async function locate(uri: SipUri, resolver: Resolver, random: () => number = Math.random): Promise<Hop[]> {
  const host = uri.parameters.get("maddr")?.replace(/^\[|\]$/g, "") ?? uri.host;
  let [fallback] = servicesOf(uri);
  if (fallback === undefined || /\.invalid\.?$/i.test(host)) return [];
  if (isIP(host) === 0 && uri.port === undefined) {
    let declared = false;
    const names = await srvNamesOf(resolver, uri, host);
    // The transport that NAPTR chose stands even if it has no SRV records (§4.2).
    fallback = names[0]?.[0] ?? fallback;
    for (const [{ protocol }, name] of names) {
      const records = await resolver.srv(name);
      declared ||= records.length > 0;
      // A target of "." says that the service is not offered.
      const targets = ordered(records, random).filter((record) => record.name !== "" && record.name !== ".");
      const hops = await Promise.all(targets.map((record) => hopsAt(resolver, protocol, record.name, record.port)));
      if (hops.flat().length > 0) return hops.flat();
    }
    if (declared) return [];
  }
  return hopsAt(resolver, fallback.protocol, host, uri.port ?? fallback.port);
}
