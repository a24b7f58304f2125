import { z } from "zod";
import type { PrivacyChange } from "../../../presence/index.ts";
import { SUB_HANDLINGS } from "../../../sip/index.ts";
import { searchAccounts } from "../../accounts/index.ts";
import type { PrivacyFacts } from "../../errands/presence.ts";
import type * as contract from "../contract.ts";
import { HttpError, notStored, personOf, read, type RouteContext } from "./context.ts";

const SUGGESTIONS = 20;
/** Room for some thousands of the longest names. */
const MOST_NAMES_BYTES = 256 * 1024;

const directoryQuery = z.object({ q: z.string().max(256).default("") });
const personPath = z.object({ name: z.string() });
const newBuddies = z.object({ names: z.array(z.string().min(1).max(256)).max(10_000) });
const handling = z.enum(SUB_HANDLINGS);
const privacyChange = z.strictObject({ default: handling.optional(), appearOffline: z.boolean().optional() });
const watcherRule = z.object({ handling });

export function presenceRoutes({ api, parts, signedIn }: RouteContext): void {
  function buddiesIn(names: readonly string[] | "full" | "not stored"): contract.BuddiesResponse {
    const { directory, settings } = parts();
    if (names === "not stored") notStored();
    if (names === "full") throw new HttpError(409, `A buddy list holds at most ${settings.maxListEntries} people.`);
    return { buddies: names.flatMap((name) => directory.user(name) ?? []).map(personOf) };
  }

  function privacyIn({ rules, ...general }: PrivacyFacts): contract.PrivacyResponse {
    const watchers = rules.flatMap(({ name, ...rule }) => {
      const account = parts().directory.user(name);
      return account === undefined ? [] : [{ ...personOf(account), ...rule }];
    });
    return { ...general, watchers };
  }

  async function changePrivacy(user: string, change: PrivacyChange): Promise<contract.PrivacyResponse> {
    const outcome = await parts().cores.at(user, "changePrivacy", user, change);
    if (!("refused" in outcome)) return privacyIn(outcome);
    if (outcome.refused === 503) notStored();
    throw new HttpError(outcome.refused === 403 ? 409 : outcome.refused, `${outcome.cause}.`);
  }

  api.get("/directory", async (request): Promise<contract.DirectoryResponse> => {
    signedIn(request);
    const { q } = read(directoryQuery, request.query);
    const found = await searchAccounts(parts().directory.users(), q, SUGGESTIONS);
    return { users: found.map(personOf) };
  });

  api.get("/buddies", async (request): Promise<contract.BuddiesResponse> => {
    const user = signedIn(request).account.name;
    return buddiesIn(await parts().cores.at(user, "buddies", user));
  });

  api.put("/buddies/:name", async (request): Promise<contract.BuddiesResponse> => {
    const user = signedIn(request).account.name;
    const buddy = parts().directory.user(read(personPath, request.params).name);
    if (buddy === undefined) throw new HttpError(404, "There is no such user.");
    return buddiesIn(await parts().cores.at(user, "addBuddies", user, [buddy.name]));
  });

  api.post("/buddies", { bodyLimit: MOST_NAMES_BYTES }, async (request): Promise<contract.AddBuddiesResponse> => {
    const { directory, cores } = parts();
    const user = signedIn(request).account.name;
    const { names } = read(newBuddies, request.body);
    const known = names.flatMap((name) => directory.user(name)?.name ?? []);
    const listed = buddiesIn(await cores.at(user, "addBuddies", user, known));
    return { ...listed, unknown: names.filter((name) => directory.user(name) === undefined) };
  });

  api.delete("/buddies/:name", async (request): Promise<contract.BuddiesResponse> => {
    const user = signedIn(request).account.name;
    const buddy = read(personPath, request.params).name.toLowerCase();
    return buddiesIn(await parts().cores.at(user, "removeBuddy", user, buddy));
  });

  api.get("/privacy", async (request): Promise<contract.PrivacyResponse> => {
    const user = signedIn(request).account.name;
    return privacyIn(await parts().cores.at(user, "privacy", user));
  });

  api.patch("/privacy", (request) => changePrivacy(signedIn(request).account.name, read(privacyChange, request.body)));

  api.put("/privacy/watchers/:name", (request) => {
    const user = signedIn(request).account.name;
    const watcher = read(personPath, request.params).name.toLowerCase();
    return changePrivacy(user, { rules: new Map([[watcher, read(watcherRule, request.body).handling]]) });
  });

  api.delete("/privacy/watchers/:name", (request) => {
    const user = signedIn(request).account.name;
    const watcher = read(personPath, request.params).name.toLowerCase();
    return changePrivacy(user, { rules: new Map([[watcher, undefined]]) });
  });
}
