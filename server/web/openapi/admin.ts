import { z } from "zod";
import { traceFilter } from "../../trace/index.ts";
import type * as contract from "../contract.ts";
import { listing } from "../routes/admin-context.ts";
import { contactOrderRequest } from "../routes/admin-devices.ts";
import { newRoomRequest, roomChangeRequest } from "../routes/admin-rooms.ts";
import { newUserRequest, passwordRequest, userChangeRequest } from "../routes/admin-users.ts";
import { clusterOperation } from "./cluster.ts";
import type { Group, Operation } from "./operation.ts";
import { count, named, person, time } from "./schemas.ts";

const page = z.object({
  total: count.describe("How many match on all pages"),
  next: z.string().optional().describe("The `after` that gives the next page"),
});

const overview = page.extend({
  partial: z
    .boolean()
    .optional()
    .describe("Part of the cluster did not answer, so its meetings are missing or count as empty"),
});

const users = named(
  "AdminUsers",
  page.extend({ users: z.array(person.extend({ admin: z.boolean(), contacts: count })) }),
) satisfies z.ZodType<contract.AdminUsersResponse>;

const password = named(
  "NewPassword",
  z.object({ password: z.string().optional().describe("Only if the server made it, and only this once") }),
) satisfies z.ZodType<contract.PasswordResponse>;

const room = z.object({
  name: z.string(),
  relay: z.boolean(),
  pin: z.string().nullable(),
  owners: z.array(z.string()),
  participants: count,
});
const rooms = named(
  "AdminRooms",
  overview.extend({ rooms: z.array(room) }),
) satisfies z.ZodType<contract.AdminRoomsResponse>;

const contact = named(
  "Contact",
  z.discriminatedUnion("state", [
    z.object({
      uri: z.string(),
      state: z.literal("active"),
      expires: count.describe("In seconds from now"),
      q: z.number(),
      source: z.string(),
      parameters: z.string(),
      path: z.array(z.string()),
      codecs: z.array(z.string()).nullable(),
      thirdParty: z.boolean(),
    }),
    z.object({ uri: z.string(), state: z.literal("probation"), retryAfter: count.describe("In seconds from now") }),
    z.object({ uri: z.string(), state: z.literal("rejected") }),
  ]),
);

const devices = named(
  "AdminDevices",
  page.extend({ users: z.array(person.extend({ contacts: z.array(contact) })) }),
) satisfies z.ZodType<contract.AdminDevicesResponse>;

const changed = named(
  "ChangedContacts",
  z.object({ changed: z.array(z.string()) }),
) satisfies z.ZodType<contract.ContactOrderResponse>;

const caller = named(
  "MeetingCaller",
  z.object({
    user: z.string().describe("A user's name, a guest's digest username, or an outsider's URI"),
    kind: z.enum(["user", "guest", "outsider"]),
    displayName: z.string(),
    endpoint: z.string().describe("Its entity in the roster"),
    callId: z.string().optional(),
    role: z.string(),
    state: z.enum(["pin", "lobby", "ringing", "connected", "held", "muted"]),
    device: z.enum(["phone", "browser"]).optional(),
    codec: z.string().optional(),
    encryption: z.enum(["none", "sdes-srtp", "dtls-srtp"]).optional(),
    joinedAt: time.optional(),
    packetsReceived: count,
    packetsLost: z.int(),
    loss: z.number().min(0).max(1).describe("The share of the caller's packets that never came"),
    jitterMs: z.number(),
  }),
);

const meeting = z.object({
  name: z.string(),
  title: z.string(),
  subject: z.string().optional(),
  relay: z.boolean(),
  locked: z.boolean(),
  recording: z.boolean(),
  callers: z.array(caller),
  node: z.string().optional().describe("In a cluster, the node that holds it"),
});
const meetings = named(
  "Meetings",
  overview.extend({ meetings: z.array(meeting) }),
) satisfies z.ZodType<contract.MeetingsResponse>;

const traceEvent = named(
  "TraceEvent",
  z.discriminatedUnion("type", [
    z.object({ type: z.literal("started") }),
    z.object({
      type: z.literal("message"),
      id: count,
      at: time,
      node: z.string().optional().describe("In a cluster, the node that dealt with it"),
      direction: z.enum(["received", "sent"]),
      peer: z.string(),
      party: z.string().optional().describe("Who is at that end, as far as the message tells"),
      from: z.string().optional(),
      to: z.string().optional(),
      callId: z.string(),
      method: z.string(),
      status: count.optional(),
      label: z.string(),
      fault: z.string().optional().describe("Why the server could not read it"),
      elapsed: z.number().optional().describe("For a response, the milliseconds since its request"),
      repeats: count.optional().describe("For a retransmission, the id of the first copy"),
      bytes: count,
      text: z.string().describe("Without secrets and chat"),
    }),
    z.object({ type: z.literal("lost"), count }),
    z.object({ type: z.literal("idle") }),
    z.object({ type: z.literal("ended"), cause: z.string() }),
  ]),
) satisfies z.ZodType<contract.TraceEvent>;

const NO_USER = { 404: "There is no such user" };
const NO_ROOM = { 404: "There is no such room, or an owner is no user" };
const TAKEN = { 409: "A user or a room has that name" };
const LAST_ADMIN = { ...NO_USER, 409: "They are the last admin" };

const operations: readonly Operation[] = [
  { route: "GET /admin/users", id: "adminListUsers", summary: "List users", query: listing, answer: users },
  {
    route: "POST /admin/users",
    id: "adminAddUser",
    summary: "Add a user",
    body: newUserRequest satisfies z.ZodType<contract.NewUserRequest>,
    status: 201,
    answer: password,
    refusals: TAKEN,
  },
  {
    route: "PATCH /admin/users/{name}",
    id: "adminChangeUser",
    summary: "Give or take the admin role",
    body: userChangeRequest satisfies z.ZodType<contract.UserChangeRequest>,
    refusals: LAST_ADMIN,
  },
  { route: "DELETE /admin/users/{name}", id: "adminRemoveUser", summary: "Remove a user", refusals: LAST_ADMIN },
  {
    route: "POST /admin/users/{name}/password",
    id: "adminSetPassword",
    summary: "Change a user's password, which ends their tokens",
    body: passwordRequest.optional(),
    answer: password,
    refusals: NO_USER,
  },
  {
    route: "GET /admin/devices",
    id: "adminListDevices",
    summary: "List registered and barred contacts, by user",
    query: listing,
    answer: devices,
  },
  {
    route: "POST /admin/users/{name}/contacts",
    id: "adminChangeContacts",
    summary: "Shorten, deactivate, bar or allow a user's contacts",
    body: contactOrderRequest,
    answer: changed,
    refusals: { 404: "There is no such user or contact", 409: "The user has too many barred contacts" },
  },
  { route: "GET /admin/rooms", id: "adminListRooms", summary: "List standing rooms", query: listing, answer: rooms },
  {
    route: "POST /admin/rooms",
    id: "adminAddRoom",
    summary: "Add a standing room",
    body: newRoomRequest satisfies z.ZodType<contract.NewRoomRequest>,
    status: 201,
    answer: z.object({}),
    refusals: { ...TAKEN, 404: "An owner is no user" },
  },
  {
    route: "PATCH /admin/rooms/{name}",
    id: "adminChangeRoom",
    summary: "Change a standing room's PIN or owners",
    body: roomChangeRequest,
    refusals: NO_ROOM,
  },
  {
    route: "DELETE /admin/rooms/{name}",
    id: "adminRemoveRoom",
    summary: "Remove a standing room",
    refusals: { 404: "There is no such room" },
  },
  {
    route: "GET /admin/meetings",
    id: "adminListMeetings",
    summary: "List the rooms in use, with each caller's loss and jitter",
    query: listing,
    answer: meetings,
  },
  clusterOperation,
  {
    route: "GET /admin/trace",
    id: "adminTrace",
    summary: "Follow the server's SIP messages",
    description: "The answer does not end. Each of its lines is one event, to which the schema applies.",
    query: traceFilter,
    type: "application/x-ndjson",
    answer: traceEvent,
    refusals: { 429: "Too many traces are open" },
  },
];

export const adminGroup: Group = {
  name: "Administration",
  description: "For admins. Each change is in force when it is answered, and is logged with who made it.",
  operations: operations.map((operation) => ({ ...operation, access: "admin" })),
};
