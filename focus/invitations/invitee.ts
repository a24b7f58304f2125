import { Headers, parseAddress, parseSipUri, readReplaces, Refusal, withoutHeaders } from "../../sip/index.ts";
import type { Devices, FocusContext } from "../context.ts";
import type { Occupant } from "../occupant.ts";
import { outsiderAt, userCalled, type Person } from "../person.ts";
import { replacedBy } from "../replaces.ts";
import type { Room } from "../room.ts";

/** Whom a room is asked to ring, and how. */
export interface Invitee {
  readonly person: Person;
  /** The Request-URI. */
  readonly uri: string;
  /** Absent for a user who cannot be reached. */
  readonly devices: Devices | undefined;
  /** The Replaces header for a call that they have with someone else (RFC 4579 §5.10). */
  readonly replaces?: string | undefined;
  /** Their own call in this room, which they want to move to another device (§5.9). */
  readonly replaced?: Occupant | undefined;
}

const LONGEST_URI = 512;
const PRINTABLE = /^[ -~]{1,512}$/;

/** The method that a Refer-To or an entry of a list asks for (RFC 3515 §2.4.3). */
export function methodIn(uri: string): string {
  const sip = parseSipUri(uri);
  const named = sip ? (sip.parameters.get("method") ?? sip.headers.get("method")) : /;method=(\w+)/i.exec(uri)?.[1];
  return named?.toUpperCase() ?? "INVITE";
}

/** The address alone, without what says how to call it. */
export function plainUri(uri: string): string {
  return withoutHeaders(uri).replace(/;method=[^;]*/i, "");
}

export function inviteeAt(
  context: FocusContext,
  room: Room | undefined,
  inviter: Person,
  target: string,
): Invitee | Refusal {
  const { domain, devices } = context;
  const sip = parseSipUri(target);
  const uri = plainUri(target);
  if (uri.length > LONGEST_URI) return new Refusal(400, `An address may have at most ${LONGEST_URI} characters`);
  const replaces = sip?.headers.get("replaces");
  const headers = new Headers(replaces === undefined ? [] : [["Replaces", replaces]]);
  if (replaces !== undefined && (!PRINTABLE.test(replaces) || readReplaces(headers) instanceof Refusal)) {
    return new Refusal(400, "Replaces needs one Call-ID, with to-tag and from-tag");
  }
  const name = domain.nameIn(sip);
  // A call to replace is on one device, which is best named by its Contact.
  const owner = name === undefined && replaces !== undefined ? context.deviceOwner(uri) : undefined;
  const person = userCalled(context, name ?? owner ?? "");
  if (person === undefined) {
    const outside = context.outside(inviter.name, uri);
    if (!(outside instanceof Refusal)) return { person: outsiderAt(uri), uri, devices: outside, replaces };
    return name !== undefined && outside.status !== 403 ? new Refusal(404, `There is no user ${uri}`) : outside;
  }
  const invitee = { person, uri: owner === undefined ? person.entity : uri, devices: devices(person.name) };
  const replaced = room && person.key === inviter.key ? replacedBy(headers, room.occupants, person) : undefined;
  return replaced === undefined || replaced instanceof Refusal ? { ...invitee, replaces } : { ...invitee, replaced };
}

/** Everyone on a list, once, but for those who are there already. One entry that cannot be rung refuses all. */
export function inviteesAt(
  context: FocusContext,
  room: Room | undefined,
  inviter: Person,
  targets: readonly string[],
): Invitee[] | Refusal {
  const invitees = new Map<string, Invitee>();
  for (const target of targets) {
    if (parseAddress(`<${target}>`)?.uri !== target || methodIn(target) !== "INVITE")
      return new Refusal(400, "The list holds an entry that is no address to call");
    const invitee = inviteeAt(context, room, inviter, target);
    if (invitee instanceof Refusal) return invitee;
    const { person } = invitee;
    const isThere =
      room === undefined ? person.key === inviter.key : room.occupants.of(person).some(({ present }) => present);
    if (!isThere && !invitees.has(person.key)) invitees.set(person.key, invitee);
  }
  return [...invitees.values()];
}
