import type { ConferenceEndpoint, ConferenceMedia, ConferenceUser } from "../../sip/documents/index.ts";
import { partyIn } from "../signalling/headers.ts";

/** One device in a room, as the roster has it. */
export interface Attendee {
  /** The endpoint's entity. */
  readonly id: string;
  readonly user: string;
  readonly name: string;
  readonly state: "ringing" | "connected" | "held";
  readonly isOnPhone: boolean;
  readonly isMuted: boolean;
  readonly isSharing: boolean;
  /** The SSRCs of what they are sending now. */
  readonly voice: string | undefined;
  readonly picture: string | undefined;
}

function stateOf({ status }: ConferenceEndpoint): Attendee["state"] | undefined {
  if (status === "disconnected" || status === "disconnecting") return undefined;
  if (status === "on-hold") return "held";
  return status === "connected" || status === "muted-via-focus" ? "connected" : "ringing";
}

function isSent({ status }: ConferenceMedia): boolean {
  return status !== "recvonly" && status !== "inactive";
}

function attendeeOf({ entity, displayText }: ConferenceUser, endpoint: ConferenceEndpoint): Attendee[] {
  const state = stateOf(endpoint);
  if (state === undefined) return [];
  const user = partyIn(entity)?.user ?? entity;
  const sent = state === "connected" ? (endpoint.media ?? []).filter(isSent) : [];
  const audio = endpoint.status === "muted-via-focus" ? undefined : sent.find(({ type }) => type === "audio");
  const video = sent.find(({ type }) => type === "video");
  const attendee = {
    id: endpoint.entity,
    user,
    name: displayText ?? user,
    state,
    isOnPhone: endpoint.displayText === "Phone",
    isMuted: state === "connected" && audio === undefined,
    isSharing: video?.label === "slides",
    voice: audio?.srcId,
    picture: video?.srcId,
  };
  return [attendee];
}

export function attendeesAmong(users: readonly ConferenceUser[]): Attendee[] {
  return users.flatMap((user) => (user.endpoints ?? []).flatMap((endpoint) => attendeeOf(user, endpoint)));
}

export function isPresent({ state }: Attendee): boolean {
  return state !== "ringing";
}

/** People who are present in one list and not in the other. Someone who only changes device is in both. */
export function presentOnlyIn(these: readonly Attendee[], those: readonly Attendee[]): Attendee[] {
  const known = new Set(those.filter(isPresent).map(({ user }) => user));
  const people = new Map(these.filter(isPresent).map((attendee) => [attendee.user, attendee]));
  return [...people.values()].filter(({ user }) => !known.has(user));
}
