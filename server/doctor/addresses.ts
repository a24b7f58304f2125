import { lookup, Resolver } from "node:dns/promises";
import { isIP, isIPv6 } from "node:net";
import { networkInterfaces } from "node:os";
import { withinSubnets } from "../../sip/index.ts";
import type { Settings } from "../config/index.ts";
import { obstacleAt } from "./binding.ts";
import { failure, ok, warning, type Verdict } from "./verdict.ts";

export const isLoopback = withinSubnets("127.0.0.0/8", "::1/128");
const isWildcard = withinSubnets("0.0.0.0/32", "::/128");
const isLinkLocal = withinSubnets("169.254.0.0/16", "fe80::/10");
const isPrivate = withinSubnets("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "fc00::/7");

/** Those at which another machine may find a server that listens on `host`. */
function outwardAddresses(host: string): string[] {
  if (!isWildcard(host)) return [host];
  return Object.values(networkInterfaces())
    .flatMap((entries) => entries ?? [])
    .filter(({ address, internal }) => !internal && !isLinkLocal(address) && (isIPv6(host) || !isIPv6(address)))
    .map(({ address }) => address);
}

export async function* checkAddresses({ host, publicAddress }: Settings): AsyncGenerator<Verdict> {
  const own = outwardAddresses(host);
  if ((await obstacleAt("UDP", host, 0)) !== undefined) {
    yield failure(
      `${host} is not an address of this machine.`,
      "Use --host 0.0.0.0. Behind a NAT, give the outside address as --public-address.",
    );
  } else if (isLoopback(host)) {
    const verdict = publicAddress === undefined || isLoopback(publicAddress) ? warning : failure;
    yield verdict(`Only this machine can connect to ${host}.`, "To open the server up, use --host 0.0.0.0.");
  } else if (own.length === 0) {
    yield warning("This machine has no address but loopback.", "Connect it to a network.");
  } else if (publicAddress === undefined && own.every(isPrivate)) {
    yield warning(
      `The server has only private addresses (${own.join(", ")}), so callers beyond a NAT would get no sound.`,
      "If there are any, give the NAT's outside address as --public-address, and forward the ports unchanged.",
    );
  } else yield ok(`The server listens on ${own.join(", ")}.`);

  if (publicAddress === undefined) return;
  const remedy = "Give --public-address the address that clients send to.";
  if (isWildcard(publicAddress)) yield failure(`Nobody can send to ${publicAddress}.`, remedy);
  else if (isIPv6(publicAddress) !== isIPv6(host) && host !== "::") {
    yield failure(`${publicAddress} and ${host} are not of one IP version.`, remedy);
  } else if (own.includes(publicAddress)) yield ok(`The public address ${publicAddress} is this machine's own.`);
  else if (isPrivate(publicAddress) || isLoopback(publicAddress)) {
    yield warning(`The public address ${publicAddress} cannot be reached from the Internet.`, remedy);
  } else yield ok(`Clients are told ${publicAddress}. Whether the NAT forwards its ports cannot be seen from here.`);
}

export interface Names {
  addresses(name: string): Promise<string[]>;
  services(name: string): Promise<{ name: string; port: number }[]>;
}

const systemNames: Names = {
  addresses: async (name) => (await lookup(name, { all: true })).map(({ address }) => address),
  services: (name) => new Resolver({ timeout: 1500, tries: 1 }).resolveSrv(name),
};

export async function* checkDomain(settings: Settings, names = systemNames): AsyncGenerator<Verdict> {
  const { domain, host, publicAddress, sipPort } = settings;
  if (domain === undefined) {
    yield isLoopback(host)
      ? ok("No domain is set, so users are named after the server's address.")
      : warning("No domain is set, so users' addresses change with the server's.", "Set --domain.");
    return;
  }
  const ours = [...outwardAddresses(host), ...(publicAddress === undefined ? [] : [publicAddress])];
  const literal = isIP(domain) !== 0;
  const services = literal ? [] : await names.services(`_sip._udp.${domain}`).catch(() => []);
  const targets = services.length > 0 ? services : [{ name: domain, port: 5060 }];
  const found: { address: string; port: number }[] = [];
  for (const { name, port } of targets) {
    const addresses = literal ? [name] : await names.addresses(name).catch(() => []);
    found.push(...addresses.map((address) => ({ address, port })));
  }

  const here = found.filter(({ address }) => ours.includes(address));
  const orProxy = "or set the server as each phone's outbound proxy.";
  const point = `Point it at ${ours.at(-1) ?? "this machine"} in DNS, ${orProxy}`;
  const leadsTo = [...new Set(found.map(({ address }) => address))].join(", ");
  if (found.length === 0) yield warning(`${domain} does not resolve.`, point);
  else if (here.length === 0) yield warning(`${domain} leads to ${leadsTo}, which is not this server.`, point);
  else if (!here.some(({ port }) => port === sipPort)) {
    yield warning(
      `Phones will look for ${domain} on port ${here[0]?.port}, not ${sipPort}.`,
      `Give _sip._udp.${domain} an SRV record with that port, ${orProxy}`,
    );
  } else yield ok(`${domain} leads to this server.`);
}
