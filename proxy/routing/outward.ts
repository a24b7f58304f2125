import { Headers, parseSipUri, type SipUri } from "../../sip/index.ts";
import type { Destination, Exchange } from "./exchange.ts";

/** No phone or gateway turns these into a call. */
const NOT_DIALLED = /^(?:https?|mailto|im|pres|xmpp):/i;

/** Gateways dial the user part whatever the host is, and take service codes and prefixes as well as digits. */
function mayBeNumber({ user = "", parameters }: SipUri): boolean {
  return /^[^a-z]*\d/i.test(user) || parameters.has("user");
}

/** The request that is made from it goes, or refers, to somewhere other than its host. */
function diverts({ parameters, headers }: SipUri): boolean {
  const embedded = new Headers([...headers]);
  return parameters.has("maddr") || embedded.get("route") !== undefined || embedded.get("refer-to") !== undefined;
}

/**
 * How far from the domain a URI could take a phone or a gateway that is told to dial it. This is wider than what
 * we would route outside ourselves: a carrier puts a call through to numbers that none of our trunks has.
 */
export function reachOf({ domain, exists, isRoom }: Exchange, uri: string): "harmless" | "domain" | "toll" {
  const sip = parseSipUri(uri);
  if (sip === undefined) return NOT_DIALLED.test(uri) ? "harmless" : "toll";
  if (diverts(sip)) return "toll";
  const name = domain.nameIn(sip);
  if (name !== undefined && (exists(name) || isRoom(name))) return "harmless";
  if (mayBeNumber(sip)) return "toll";
  return domain.includes(sip) ? "harmless" : "domain";
}

/** Who a 3xx is between. */
export interface Redirecting {
  /** The user who chose its contacts. Absent when they came from outside. */
  readonly authority: string | undefined;
  /** Absent for a trunk. */
  readonly caller: string | undefined;
  /** The users whose scripts it passes on its way back. */
  readonly trail: readonly string[];
}

/** Whether a registered Contact is what it claims to be, and not a number that was passed off as a device. */
export function isGenuine(exchange: Exchange, url: string, registered: Destination): boolean {
  const sip = parseSipUri(url);
  if (registered.kind === "outside" || reachOf(exchange, url) !== "toll") return true;
  if (sip === undefined || diverts(sip)) return false;
  if (sip.user === registered.user) return true;
  return registered.bindings.some(({ flow }) => flow.address === sip.host) && !exchange.domain.includes(sip);
}

/**
 * Whether a 3xx may name this contact. Phones, gateways and scripts follow one unasked and at their own expense,
 * so it must not lend their permission to someone who has none.
 */
export function mayOffer(
  exchange: Exchange,
  { authority, caller, trail }: Redirecting,
  url: string,
  registered: Destination | undefined,
): boolean {
  const { mayCallOut } = exchange;
  if (authority !== undefined && mayCallOut(authority)) return true;
  if (caller !== undefined && !mayCallOut(caller) && !trail.some(mayCallOut)) return true;
  if (registered !== undefined) return isGenuine(exchange, url, registered);
  const reach = reachOf(exchange, url);
  // Another domain's redirect server could not work at all if it might name no host.
  return reach === "harmless" || (reach === "domain" && authority === undefined);
}
