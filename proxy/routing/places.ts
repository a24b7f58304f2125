import { parseAddress, parseSipUri, sameUri, withoutHeaders, type Reply } from "../../sip/index.ts";
import type { Binding } from "../binding.ts";
import { devicesOf } from "../devices.ts";
import { rank } from "../preferences/index.ts";
import type { Destination, Exchange, RoutedRequest } from "./exchange.ts";
import type { Wishes } from "./wishes.ts";

/** An address to try. It has the shape of a script's location. */
export interface Place {
  readonly url: string;
  readonly priority: number;
  /** Where it leads, when a registration has already settled that. */
  readonly registered?: Destination | undefined;
}

/** Places that are tried together. */
export type Group = readonly Place[];

export type Explain = (line: string) => void;

/** The contacts of one 3xx that count. A single datagram can hold thousands. */
const MOST_CONTACTS = 32;

/** Neighbours that are alike go in one group. */
function grouped<T>(items: readonly T[], alike: (a: T, b: T) => boolean): T[][] {
  const groups: T[][] = [];
  for (const item of items) {
    const group = groups.at(-1);
    if (group?.[0] !== undefined && alike(group[0], item)) group.push(item);
    else groups.push([item]);
  }
  return groups;
}

export function byPriority(places: readonly Place[]): Group[] {
  const ordered = places.toSorted((a, b) => b.priority - a.priority);
  return grouped(ordered, (a, b) => a.priority === b.priority);
}

/** For a redirection, whose q-values alone must give the order of the groups (RFC 3841 §7.2.4). */
export function inOrder(groups: readonly Group[]): Place[] {
  const priorities = groups.map(([first]) => first?.priority ?? 0);
  if (priorities.every((priority, at) => priority < (priorities[at - 1] ?? Infinity))) return groups.flat();
  return groups.flatMap((group, at) => group.map((place) => ({ ...place, priority: 1 - at / groups.length })));
}

function destinationOf(
  { domain, exists }: Exchange,
  user: string,
  bindings: readonly Binding[],
): Destination | undefined {
  const [latest] = bindings;
  if (latest === undefined) return undefined;
  const { uri, thirdParty, path } = latest;
  const sip = parseSipUri(uri);
  if (sip === undefined || (thirdParty && domain.includes(sip))) return undefined;
  // A colleague's address is a forwarding, whoever registered it (RFC 4596 §3.19).
  const name = domain.nameIn(sip) ?? user;
  if (name !== user && exists(name)) return undefined;
  return thirdParty ? { kind: "outside", uri, path, owner: user } : { kind: "device", user, bindings };
}

/**
 * A user's registered contacts, in the order that the caller's preferences give (RFC 3841 §7.2). Qa parts a
 * group only when the caller has stated a preference: otherwise a phone that merely lists features would ring late.
 */
export function registeredGroups(
  exchange: Exchange,
  user: string,
  { preferences, request }: Wishes,
  explain: Explain | undefined,
): Group[] {
  const stated = !!request.headers.get("accept-contact");
  const candidates = devicesOf(exchange.bindings(user)).map((bindings) => {
    const { uri, parameters, q, codecs } = bindings[0];
    return { uri, parameters, q, codecs, bindings };
  });
  const { ranked, dropped } = rank(preferences, candidates);
  for (const { candidate, why } of ranked) explain?.(`${candidate.uri}: ${why}`);
  for (const { candidate, why } of dropped) explain?.(`${candidate.uri} is left out: ${why}`);
  const groups = grouped(ranked, (a, b) => {
    return a.q === b.q && (!stated || a.qa === b.qa) && (a.sharesCodec === false) === (b.sharesCodec === false);
  });
  return groups.map((group) =>
    group.map(({ candidate: { uri, bindings }, q }) => {
      return { url: uri, priority: q, registered: destinationOf(exchange, user, bindings) };
    }),
  );
}

/** A script or a redirection may name one of its user's own devices, which is then reached by its flow. */
export function ownDevice(exchange: Exchange, user: string, url: string): Destination | undefined {
  const device = devicesOf(exchange.bindings(user)).find((bindings) => bindings.some(({ uri }) => sameUri(uri, url)));
  return device && destinationOf(exchange, user, device);
}

/** The contacts of a 3xx, each with the header value that it was written as. */
export function placesIn({ headers }: Reply): (Place & { readonly written: string })[] {
  const values = headers.list("contact").slice(0, MOST_CONTACTS);
  return values.flatMap((written) => {
    const contact = parseAddress(written);
    const q = Number(contact?.parameters.get("q") ?? 1);
    return contact === undefined ? [] : [{ url: contact.uri, priority: q >= 0 && q <= 1 ? q : 1, written }];
  });
}

export function contactOf({ url, priority }: Place): string {
  return `<${url}>;q=${Number(priority.toFixed(3))}`;
}

/**
 * The device that an attended transfer names by its Contact (RFC 3891). Phones put their user's name there,
 * baresip with a suffix, so no index of contacts is needed.
 */
export function deviceAt(exchange: Exchange, uri: string): Destination | undefined {
  const sip = parseSipUri(uri);
  const user = sip?.user?.toLowerCase().replace(/-0x[\da-f]+$/, "");
  if (user === undefined || exchange.domain.includes(sip)) return undefined;
  const device = ownDevice(exchange, user, withoutHeaders(uri));
  return device?.kind === "device" ? device : undefined;
}

/** Only an INVITE that replaces a call may go straight to a device, past its user's script. */
export function replacedDevice(exchange: Exchange, { method, uri, headers }: RoutedRequest): Destination | undefined {
  return method === "INVITE" && headers.get("replaces") !== undefined ? deviceAt(exchange, uri) : undefined;
}
