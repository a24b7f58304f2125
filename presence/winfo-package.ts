import {
  randomToken,
  Refusal,
  WATCHERINFO_TYPE,
  writeWatcherinfo,
  type Domain,
  type EventPackage,
  type Feed,
  type FeedOutlet,
  type Watcher,
} from "../sip/index.ts";
import { bodyLimit, escapedSize } from "./size.ts";
import type { WatcherRow, WatcherTable } from "./watcher-table.ts";

const WINFO_EVENT = "presence.winfo";

export interface WinfoContext {
  readonly domain: Domain;
  readonly table: WatcherTable;
  readonly maxMessageBytes: number;
  readonly displayNameOf: (name: string) => string | undefined;
}

/** Generous sizes of the markup around what varies. */
const ENVELOPE = 600;
const WATCHER = 100;

class WinfoFeed implements Feed {
  unfinished = false;
  readonly #context: WinfoContext;
  readonly #user: string;
  #due = new Set<WatcherRow>();
  #told = new WeakSet<WatcherRow>();
  #outlet: FeedOutlet | undefined;

  readonly #changed = (row: WatcherRow): void => {
    if (row.status === "terminated" && !this.#told.has(row)) this.#due.delete(row);
    else this.#due.add(row);
    this.#outlet?.flush();
  };

  constructor(context: WinfoContext, user: string) {
    this.#context = context;
    this.#user = user;
  }

  opened(outlet: FeedOutlet): void {
    this.#outlet = outlet;
    if (!outlet.isFetch) this.#context.table.listen(this.#user, this.#changed);
  }

  closed(): void {
    this.#context.table.stopListening(this.#user, this.#changed);
  }

  next(full: boolean, version: number, overUdp = false): Buffer | undefined {
    const { domain, table, maxMessageBytes } = this.#context;
    if (full) {
      this.#due = new Set(table.rowsOf(this.#user));
      this.#told = new WeakSet();
    } else if (this.#due.size === 0) {
      return undefined;
    }
    const watchers = this.#takeDue(bodyLimit(maxMessageBytes, overUdp) - ENVELOPE);
    this.unfinished = this.#due.size > 0;
    const lists = [{ resource: domain.uriOf(this.#user), package: "presence", watchers }];
    return Buffer.from(writeWatcherinfo({ version: version - 1, state: full ? "full" : "partial", lists }));
  }

  #takeDue(limit: number): Watcher[] {
    const { domain, displayNameOf } = this.#context;
    const watchers: Watcher[] = [];
    let room = limit;
    for (const row of this.#due) {
      const [uri, displayName] = [domain.uriOf(row.watcher), displayNameOf(row.watcher)];
      room -= WATCHER + escapedSize(uri) + escapedSize(displayName);
      if (room < 0 && watchers.length > 0) break;
      watchers.push({ id: (row.id ??= randomToken(8)), uri, displayName, status: row.status, event: row.event });
      this.#due.delete(row);
      this.#told.add(row);
    }
    return watchers;
  }
}

/** Watcher information (RFC 3857). One rule covers a user's presence and lamp, so the watchers of both are listed. */
export function winfoPackage(context: WinfoContext): EventPackage {
  return {
    name: WINFO_EVENT,
    contentType: WATCHERINFO_TYPE,
    drivesItself: true,
    watch: (user, subscriber) =>
      user === subscriber
        ? new WinfoFeed(context, user)
        : new Refusal(403, "Only users themselves see who watches them"),
  };
}
