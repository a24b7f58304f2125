import type { ConferenceEndpoint, ConferenceMedia, ConferenceUser, Muter, Role } from "../../sip/documents/index.ts";
import { partyIn } from "../signalling/headers.ts";

/** One device in a room, as the roster has it. */
export interface Attendee {
  /** The endpoint's entity. */
  readonly id: string;
  /** The user's entity, which stands for all their devices. */
  readonly entity: string;
  readonly user: string;
  readonly name: string;
  /** Without the words that mark a guest. */
  readonly plainName: string;
  readonly role: Role;
  /** `pending` is an invitation that waits until they are free. */
  readonly state: "pending" | "lobby" | "ringing" | "connected" | "held";
  /** Their place among the raised hands, from 1. */
  readonly hand: number | undefined;
  readonly invitedBy: string | undefined;
  /** Set when the room drops their sound, and not when their device sends none. */
  readonly mutedBy: Muter | undefined;
  readonly isOnPhone: boolean;
  /** Their invitation was answered by something that is no device of theirs. */
  readonly isForwarded: boolean;
  readonly isMuted: boolean;
  readonly isSharing: boolean;
  /** The SSRCs of what they are sending now. */
  readonly voice: string | undefined;
  readonly picture: string | undefined;
}

const ROLES: readonly Role[] = ["owner", "moderator", "guest"];

function stateOf({ status }: ConferenceEndpoint): Attendee["state"] | undefined {
  if (status === "disconnected" || status === "disconnecting") return undefined;
  if (status === "pending") return "pending";
  if (status === "dialing-in") return "lobby";
  if (status === "on-hold") return "held";
  return status === "connected" || status === "muted-via-focus" ? "connected" : "ringing";
}

function isSent({ status }: ConferenceMedia): boolean {
  return status !== "recvonly" && status !== "inactive";
}

function attendeeOf(
  { entity, displayText, roles }: ConferenceUser,
  endpoint: ConferenceEndpoint,
  hand: number,
): Attendee[] {
  const state = stateOf(endpoint);
  if (state === undefined) return [];
  const user = partyIn(entity)?.user ?? entity;
  const sent = state === "connected" ? (endpoint.media ?? []).filter(isSent) : [];
  const audio = endpoint.status === "muted-via-focus" ? undefined : sent.find(({ type }) => type === "audio");
  const video = sent.find(({ type }) => type === "video");
  const name = displayText ?? user;
  const role = ROLES.find((one) => roles?.includes(one)) ?? "participant";
  const attendee = {
    id: endpoint.entity,
    entity,
    user,
    name,
    plainName: role === "guest" ? name.replace(/^\(Guest\) /, "") : name,
    role,
    hand: hand || undefined,
    invitedBy: partyIn(endpoint.referred?.by)?.user,
    mutedBy: endpoint.mutedBy,
    state,
    isOnPhone: endpoint.displayText === "Phone",
    isForwarded: endpoint.displayText === "Forwarded",
    isMuted: state === "connected" && audio === undefined,
    isSharing: video?.label === "slides",
    voice: audio?.srcId,
    picture: video?.srcId,
  };
  return [attendee];
}

export function attendeesAmong(users: readonly ConferenceUser[]): Attendee[] {
  const since = ({ handRaised = "" }: ConferenceUser): number => Date.parse(handRaised);
  const hands = users.filter(({ handRaised }) => handRaised !== undefined).sort((a, b) => since(a) - since(b));
  return users.flatMap((user) =>
    (user.endpoints ?? []).flatMap((endpoint) => attendeeOf(user, endpoint, hands.indexOf(user) + 1)),
  );
}

/** The final status of each invitation that a roster shows to have just failed, by user. */
export function failuresAmong(users: readonly ConferenceUser[]): Map<string, number> {
  const failures = new Map<string, number>();
  for (const { entity, endpoints = [] } of users) {
    for (const { joiningMethod, joiningInfo, disconnectionInfo } of endpoints) {
      const status = /^[3-6]\d\d\b/.exec(disconnectionInfo?.reason ?? "")?.[0];
      if (joiningMethod !== "dialed-out" || joiningInfo !== undefined || status === undefined) continue;
      failures.set(partyIn(entity)?.user ?? entity, Number(status));
    }
  }
  return failures;
}

export function moderates({ role }: Pick<Attendee, "role">): boolean {
  return role === "owner" || role === "moderator";
}

export function isPresent({ state }: Attendee): boolean {
  return state === "connected" || state === "held";
}

/** People who are present in one list and not in the other. Someone who only changes device is in both. */
export function presentOnlyIn(these: readonly Attendee[], those: readonly Attendee[]): Attendee[] {
  const known = new Set(those.filter(isPresent).map(({ user }) => user));
  const people = new Map(these.filter(isPresent).map((attendee) => [attendee.user, attendee]));
  return [...people.values()].filter(({ user }) => !known.has(user));
}
