import { Turns, type RecordStore } from "../../sip/index.ts";

const KEY = "";

/** Whom each user has on their buddy list, by name, in the order added. */
export class BuddyLists {
  readonly #store: RecordStore<readonly string[]>;
  readonly #exists: (user: string) => boolean;
  readonly #limit: number;
  readonly #lists = new Map<string, readonly string[]>();
  readonly #turns = new Turns();

  constructor(store: RecordStore<readonly string[]>, exists: (user: string) => boolean, limit: number) {
    this.#store = store;
    this.#exists = exists;
    this.#limit = limit;
  }

  async restore(): Promise<void> {
    for (const { address, record } of await this.#store.load()) this.#lists.set(address, record);
  }

  /** Without those whose accounts have been removed. */
  of(user: string): readonly string[] {
    return this.#lists.get(user)?.filter((buddy) => this.#exists(buddy)) ?? [];
  }

  /** False if the list is full. Rejects if it cannot be stored. */
  async add(user: string, buddy: string): Promise<boolean> {
    let listed = true;
    await this.#turns.take(user, async () => {
      const list = this.of(user);
      if (list.includes(buddy)) return;
      listed = list.length < this.#limit;
      if (listed) await this.#replace(user, [...list, buddy]);
    });
    return listed;
  }

  remove(user: string, buddy: string): Promise<void> {
    return this.#turns.take(user, () =>
      this.#replace(
        user,
        this.of(user).filter((name) => name !== buddy),
      ),
    );
  }

  /** For a user who has been removed, whose records the directory sweeps. */
  forget(user: string): void {
    this.#lists.delete(user);
  }

  async #replace(user: string, list: readonly string[]): Promise<void> {
    await this.#store.put(user, KEY, list);
    if (this.#exists(user)) this.#lists.set(user, list);
  }
}
