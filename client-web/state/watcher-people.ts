import type { Person } from "../../server/web/contract.ts";
import type { Watcher } from "../../sip/documents/index.ts";
import { partyIn } from "../signalling/headers.ts";

export interface WatcherPeople {
  readonly watching: readonly Person[];
  /** Those who have no answer yet, whether or not they are still subscribed. */
  readonly waiting: readonly Person[];
}

/** Watcher information has a row for each subscription, the user's own included. This has each other person once. */
export function peopleAmong(watchers: readonly Watcher[], self: string): WatcherPeople {
  const [watching, waiting] = [new Map<string, Person>(), new Map<string, Person>()];
  for (const { uri, displayName, status } of watchers) {
    const name = partyIn(uri)?.user;
    if (name === undefined || name === self || status === "terminated") continue;
    (status === "active" ? watching : waiting).set(name, { name, displayName });
  }
  return { watching: [...watching.values()], waiting: [...waiting.values()].filter(({ name }) => !watching.has(name)) };
}
