import { z } from "zod";
import { searchAccounts } from "../../accounts/index.ts";
import type * as contract from "../contract.ts";
import { HttpError, notStored, personOf, read, type RouteContext } from "./context.ts";

const SUGGESTIONS = 20;

const directoryQuery = z.object({ q: z.string().max(256).default("") });
const buddyPath = z.object({ name: z.string() });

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

  api.get("/directory", (request): contract.DirectoryResponse => {
    signedIn(request);
    const { q } = read(directoryQuery, request.query);
    return { users: searchAccounts(parts().directory.users(), q, SUGGESTIONS).map(personOf) };
  });

  api.get("/buddies", (request): contract.BuddiesResponse => buddiesOf(signedIn(request).account.name));

  api.put("/buddies/:name", async (request): Promise<contract.BuddiesResponse> => {
    const { directory, core, settings } = parts();
    const { buddyLists } = core.presence;
    const user = signedIn(request).account.name;
    const buddy = directory.user(read(buddyPath, request.params).name);
    if (buddy === undefined) throw new HttpError(404, "There is no such user.");
    if (!(await buddyLists.add(user, buddy.name).catch(notStored))) {
      throw new HttpError(409, `A buddy list holds at most ${settings.maxListEntries} people.`);
    }
    return buddiesOf(user);
  });

  api.delete("/buddies/:name", async (request): Promise<contract.BuddiesResponse> => {
    const user = signedIn(request).account.name;
    await parts()
      .core.presence.buddyLists.remove(user, read(buddyPath, request.params).name.toLowerCase())
      .catch(notStored);
    return buddiesOf(user);
  });
}
