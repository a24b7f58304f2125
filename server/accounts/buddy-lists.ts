import type { Incarnation, Incarnations } from "../../presence/index.ts";
import { committed, Turns, type RecordStore } from "../../sip/index.ts";

/** A plain name was stored outside a running server, or by an older one. It is tied to its account at the next start. */
type Buddy = Incarnation | string;

/** What a running server adds. */
export interface BuddyLinks {
  readonly incarnations: Incarnations;
  readonly changed: (user: string) => void;
}

const KEY = "";

function nameOf(buddy: Buddy): string {
  return typeof buddy === "string" ? buddy : buddy.name;
}

/** Whom each user has on their buddy list, in the order added. */
export class BuddyLists {
  readonly #store: RecordStore<readonly Buddy[]>;
  readonly #exists: (user: string) => boolean;
  readonly #limit: number;
  readonly #links: BuddyLinks | undefined;
  readonly #lists = new Map<string, readonly Buddy[]>();
  readonly #turns = new Turns();

  constructor(
    store: RecordStore<readonly Buddy[]>,
    exists: (user: string) => boolean,
    limit: number,
    links?: BuddyLinks,
  ) {
    this.#store = store;
    this.#exists = exists;
    this.#limit = limit;
    this.#links = links;
  }

  async restore(): Promise<void> {
    const stored = await this.#store.load();
    for (const { address, record } of stored) this.#lists.set(address, record);
    const loose = stored.filter(({ record }) => record.some((buddy) => typeof buddy === "string"));
    await Promise.all(loose.map(({ address }) => committed(this.#replace(address, this.of(address)))));
  }

  /** Their names, without those whose accounts have been removed. */
  of(user: string): readonly string[] {
    const isThere = (buddy: Buddy): boolean =>
      typeof buddy === "string" ? this.#exists(buddy) : this.#links?.incarnations.isCurrent(buddy) !== false;
    return this.#lists.get(user)?.filter(isThere).map(nameOf) ?? [];
  }

  /** False, with nobody added, if they do not all fit. Rejects if the list cannot be stored. */
  async add(user: string, ...buddies: readonly string[]): Promise<boolean> {
    let listed = true;
    await this.#turns.take(user, async () => {
      const old = this.of(user);
      const list = [...new Set([...old, ...buddies.filter((name) => this.#exists(name))])];
      if (list.length === old.length) return;
      listed = list.length <= this.#limit;
      if (listed) await this.#replace(user, list);
    });
    return listed;
  }

  remove(user: string, buddy: string): Promise<void> {
    return this.#turns.take(user, () => {
      const rest = this.of(user).filter((name) => name !== buddy);
      return this.#replace(user, rest);
    });
  }

  /** For a user who has been removed, whose records the directory sweeps. */
  forget(user: string): void {
    this.#lists.delete(user);
  }

  async #replace(user: string, names: readonly string[]): Promise<void> {
    const list = names.map((name) => this.#links?.incarnations.of(name) ?? name);
    if (this.#exists(user)) await this.#store.put(user, KEY, list);
    if (!this.#exists(user)) return;
    this.#lists.set(user, list);
    this.#links?.changed(user);
  }
}
