import { z } from "zod";
import type * as contract from "../contract.ts";
import type { Group } from "./operation.ts";
import { count, iceServers, named, time } from "./schemas.ts";

const room = z.object({
  name: z.string(),
  hasPin: z.boolean(),
  relay: z.boolean(),
  participants: count,
  moderator: z.boolean().describe("Whoever asks may moderate it, and needs no PIN"),
});
const rooms = named("Rooms", z.object({ rooms: z.array(room) })) satisfies z.ZodType<contract.RoomsResponse>;

const link = named(
  "GuestLink",
  z.object({
    id: z.string(),
    label: z.string().optional(),
    createdBy: z.string(),
    createdAt: time,
    expiresAt: time,
    endsWithMeeting: z.boolean(),
  }),
);

const newLink = named(
  "NewGuestLink",
  link.extend({ token: z.string().describe("Told only this once"), path: z.string().describe("The guest's page") }),
) satisfies z.ZodType<contract.NewGuestLinkResponse>;

const links = named(
  "GuestLinks",
  z.object({ links: z.array(link), maxLifetime: count.describe("In seconds") }),
) satisfies z.ZodType<contract.GuestLinksResponse>;

const invitation = named(
  "GuestInvitation",
  z.object({ title: z.string(), invitedBy: z.string(), expiresAt: time }),
) satisfies z.ZodType<contract.GuestInvitationResponse>;

const pass = named(
  "GuestPass",
  z.object({
    room: z.string(),
    sip: z.object({ domain: z.string(), username: z.string(), password: z.string() }),
    iceServers,
  }),
) satisfies z.ZodType<contract.GuestResponse>;

const recording = named(
  "Recording",
  z.object({
    id: z.string(),
    room: z.string(),
    subject: z.string().optional(),
    startedBy: z.string(),
    startedAt: time,
    endedAt: time.optional(),
    state: z.enum(["recording", "complete", "failed", "interrupted"]),
    failure: z.string().optional(),
    bytes: count,
    url: z.string().describe("The audio, with a ticket in place of the token. It lasts 12 hours"),
  }),
);

const recordings = named(
  "Recordings",
  z.object({ recordings: z.array(recording), next: z.string().optional() }),
) satisfies z.ZodType<contract.RecordingsResponse>;

const NOT_MODERATOR = { 403: "The user is no moderator of the room, or there is no such room" };
const NO_LINK = { 404: "The link is wrong, has expired or was revoked", 429: "Too many wrong links" };
const NOT_THEIRS = { 403: "It is for the meeting's moderators and admins", 404: "There is no such recording" };

export const roomGroup: Group = {
  name: "Rooms",
  description: "Standing rooms, and links for guests. Calls and moderation are SIP.",
  operations: [
    { route: "GET /rooms", id: "listRooms", summary: "List the standing rooms", answer: rooms },
    {
      route: "POST /rooms/{room}/guest-links",
      id: "makeGuestLink",
      summary: "Make a guest link",
      body: z
        .object({
          lifetime: z.int().min(1).optional().describe("In seconds: a day, and at most max-guest-link-lifetime"),
          label: z.string().max(100).optional(),
        })
        .optional() satisfies z.ZodType<contract.GuestLinkRequest | undefined>,
      status: 201,
      answer: newLink,
      refusals: { ...NOT_MODERATOR, 409: "The room has too many links" },
    },
    {
      route: "GET /rooms/{room}/guest-links",
      id: "listGuestLinks",
      summary: "List a room's guest links",
      answer: links,
      refusals: NOT_MODERATOR,
    },
    {
      route: "DELETE /rooms/{room}/guest-links/{id}",
      id: "revokeGuestLink",
      summary: "Revoke a guest link, and put its guests out",
      refusals: { ...NOT_MODERATOR, 404: "There is no such link" },
    },
    {
      route: "GET /guest",
      id: "getGuestInvitation",
      summary: "Say what a guest link leads to",
      access: "guest",
      answer: invitation,
      refusals: NO_LINK,
    },
    {
      route: "POST /guest",
      id: "becomeGuest",
      summary: "Trade a guest link for SIP credentials",
      access: "guest",
      body: z.object({ name: z.string().min(1).max(64) }) satisfies z.ZodType<contract.GuestRequest>,
      answer: pass,
      refusals: { ...NO_LINK, 409: "There are too many guests" },
    },
  ],
};

export const recordingGroup: Group = {
  name: "Recordings",
  description: "For admins, the room's owners and the meeting's moderators.",
  operations: [
    {
      route: "GET /recordings",
      id: "listRecordings",
      summary: "List the user's newest 100 recordings",
      query: z.object({
        room: z.string().optional(),
        before: z.string().optional().describe("The `next` of the page before"),
      }),
      answer: recordings,
    },
    {
      route: "GET /recordings/{id}/audio",
      id: "getRecordingAudio",
      summary: "Fetch a recording's Ogg Opus file",
      description: "With a Range header, the answer is 206 and that part of the file.",
      access: "user or ticket",
      type: "audio/ogg",
      refusals: NOT_THEIRS,
    },
    {
      route: "DELETE /recordings/{id}",
      id: "removeRecording",
      summary: "Delete a recording",
      refusals: { ...NOT_THEIRS, 409: "It is still running" },
    },
  ],
};
