import { z } from "zod";
import type { PrivacyChange } from "../../../presence/index.ts";
import { SUB_HANDLINGS } from "../../../sip/index.ts";
import { searchAccounts } from "../../accounts/index.ts";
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
  function buddiesOf(user: string): contract.BuddiesResponse {
    const { directory, core } = parts();
    const { buddyLists } = core.presence;
    return {
      buddies: buddyLists
        .of(user)
        .flatMap((name) => directory.user(name) ?? [])
        .map(personOf),
    };
  }

  async function addBuddies(user: string, names: readonly string[]): Promise<void> {
    const { core, settings } = parts();
    if (!(await core.presence.buddyLists.add(user, ...names).catch(notStored))) {
      throw new HttpError(409, `A buddy list holds at most ${settings.maxListEntries} people.`);
    }
  }

  function privacyOf(user: string): contract.PrivacyResponse {
    const { directory, core } = parts();
    const { agent } = core.presence;
    const privacy = agent.privacy.of(user);
    const watchers = privacy.rules.flatMap((rule) => {
      const account = directory.user(rule.name);
      return account === undefined ? [] : [{ ...personOf(account), handling: rule.handling }];
    });
    return { default: privacy.default, appearOffline: agent.appearsOffline(user), watchers };
  }

  async function changePrivacy(user: string, change: PrivacyChange): Promise<contract.PrivacyResponse> {
    const refusal = await parts().core.presence.agent.privacy.change(user, change);
    if (refusal === undefined) return privacyOf(user);
    if (refusal.status === 503) notStored();
    throw new HttpError(refusal.status === 403 ? 409 : refusal.status, `${refusal.cause}.`);
  }

  api.get("/directory", async (request): Promise<contract.DirectoryResponse> => {
    signedIn(request);
    const { q } = read(directoryQuery, request.query);
    const found = await searchAccounts(parts().directory.users(), q, SUGGESTIONS);
    return { users: found.map(personOf) };
  });

  api.get("/buddies", (request): contract.BuddiesResponse => buddiesOf(signedIn(request).account.name));

  api.put("/buddies/:name", async (request): Promise<contract.BuddiesResponse> => {
    const user = signedIn(request).account.name;
    const buddy = parts().directory.user(read(personPath, request.params).name);
    if (buddy === undefined) throw new HttpError(404, "There is no such user.");
    await addBuddies(user, [buddy.name]);
    return buddiesOf(user);
  });

  api.post("/buddies", { bodyLimit: MOST_NAMES_BYTES }, async (request): Promise<contract.AddBuddiesResponse> => {
    const { directory } = parts();
    const user = signedIn(request).account.name;
    const { names } = read(newBuddies, request.body);
    await addBuddies(
      user,
      names.flatMap((name) => directory.user(name)?.name ?? []),
    );
    return { ...buddiesOf(user), unknown: names.filter((name) => directory.user(name) === undefined) };
  });

  api.delete("/buddies/:name", async (request): Promise<contract.BuddiesResponse> => {
    const user = signedIn(request).account.name;
    await parts()
      .core.presence.buddyLists.remove(user, read(personPath, request.params).name.toLowerCase())
      .catch(notStored);
    return buddiesOf(user);
  });

  api.get("/privacy", (request) => privacyOf(signedIn(request).account.name));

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
