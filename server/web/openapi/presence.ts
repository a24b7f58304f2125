import { z } from "zod";
import { SUB_HANDLINGS } from "../../../sip/index.ts";
import type * as contract from "../contract.ts";
import type { Group } from "./operation.ts";
import { named, person } from "./schemas.ts";

const handling = z.enum(SUB_HANDLINGS).describe("As RFC 5025 names them. With confirm, the user is asked");

const found = named("Directory", z.object({ users: z.array(person) })) satisfies z.ZodType<contract.DirectoryResponse>;
const buddies = named("Buddies", z.object({ buddies: z.array(person) })) satisfies z.ZodType<contract.BuddiesResponse>;

const added = named(
  "AddedBuddies",
  buddies.extend({ unknown: z.array(z.string()).describe("The names that no user has") }),
) satisfies z.ZodType<contract.AddBuddiesResponse>;

const privacy = named(
  "Privacy",
  z.object({ default: handling, appearOffline: z.boolean(), watchers: z.array(person.extend({ handling })) }),
) satisfies z.ZodType<contract.PrivacyResponse>;

export const presenceGroup: Group = {
  name: "Presence",
  description: "Finding people, the buddy list, and who may watch the user.",
  operations: [
    {
      route: "GET /directory",
      id: "searchDirectory",
      summary: "Find the 20 users who match best",
      query: z.object({ q: z.string().max(256).optional().describe("Case and accents do not count") }),
      answer: found,
    },
    { route: "GET /buddies", id: "listBuddies", summary: "List the user's buddies", answer: buddies },
    {
      route: "POST /buddies",
      id: "addBuddies",
      summary: "Add many buddies",
      body: z.object({
        names: z.array(z.string().min(1).max(256)).max(10_000),
      }) satisfies z.ZodType<contract.AddBuddiesRequest>,
      answer: added,
      refusals: { 409: "They do not all fit, so none was added" },
    },
    {
      route: "PUT /buddies/{name}",
      id: "addBuddy",
      summary: "Add a buddy",
      answer: buddies,
      refusals: { 404: "There is no such user", 409: "The list is full" },
    },
    { route: "DELETE /buddies/{name}", id: "removeBuddy", summary: "Remove a buddy", answer: buddies },
    { route: "GET /privacy", id: "getPrivacy", summary: "Read the user's privacy rules", answer: privacy },
    {
      route: "PATCH /privacy",
      id: "changePrivacy",
      summary: "Set the default for watchers, or appear offline",
      body: z.strictObject({
        default: handling.optional(),
        appearOffline: z.boolean().optional(),
      }) satisfies z.ZodType<contract.PrivacyRequest>,
      answer: privacy,
    },
    {
      route: "PUT /privacy/watchers/{name}",
      id: "setWatcherRule",
      summary: "Set the rule for one watcher",
      body: z.object({ handling }) satisfies z.ZodType<contract.WatcherRuleRequest>,
      answer: privacy,
      refusals: { 404: "There is no such user", 409: "The user has too many rules" },
    },
    {
      route: "DELETE /privacy/watchers/{name}",
      id: "removeWatcherRule",
      summary: "Put a watcher back under the default",
      answer: privacy,
    },
  ],
};
