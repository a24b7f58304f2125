import type { RecordStore } from "../sip/index.ts";
import { inForce, type Bar } from "./bars.ts";
import type { Binding } from "./binding.ts";
import type { Script } from "./cpl/index.ts";
import { contactsAfter, type Contacts, type OrderQueue } from "./order.ts";
import { checkScript } from "./scripts.ts";

export interface SnapshotSources {
  readonly orders: Pick<OrderQueue, "pending">;
  readonly bindings: Pick<RecordStore<readonly Binding[]>, "load">;
  readonly bars: Pick<RecordStore<readonly Bar[]>, "load">;
  readonly scripts: Pick<RecordStore<string>, "load">;
}

async function byUser<T>(store: Pick<RecordStore<T>, "load">): Promise<Map<string, T>> {
  return new Map((await store.load()).map(({ address, record }) => [address, record]));
}

/** What `Location`, `Bars` and `Scripts` would hold at one moment, for a process that is not the server. */
export class Snapshot {
  readonly #contacts = new Map<string, Contacts>();
  readonly #texts: Map<string, string>;

  static async read(sources: SnapshotSources, now: number): Promise<Snapshot> {
    // Orders first: one that the server carries out meanwhile is then seen twice, which does no harm, and not missed.
    const orders = await sources.orders.pending();
    const [bindings, bars, texts] = await Promise.all([
      byUser(sources.bindings),
      byUser(sources.bars),
      byUser(sources.scripts),
    ]);
    const snapshot = new Snapshot(texts);
    const keep = (user: string, contacts: Contacts): void => {
      const live = contacts.bindings.filter(({ expiresAt }) => expiresAt > now);
      snapshot.#contacts.set(user, { bindings: live, bars: inForce(contacts.bars, now) });
    };
    for (const user of new Set([...bindings.keys(), ...bars.keys()])) {
      keep(user, { bindings: bindings.get(user) ?? [], bars: bars.get(user) ?? [] });
    }
    for (const { user, order } of orders) {
      if (order.action !== "script") {
        keep(user, contactsAfter({ bindings: snapshot.bindings(user), bars: snapshot.bars(user) }, order));
      } else if (order.text === undefined) texts.delete(user);
      else texts.set(user, order.text);
    }
    return snapshot;
  }

  private constructor(texts: Map<string, string>) {
    this.#texts = texts;
  }

  /** The latest last. */
  bindings(user: string): readonly Binding[] {
    return this.#contacts.get(user)?.bindings ?? [];
  }

  bars(user: string): readonly Bar[] {
    return this.#contacts.get(user)?.bars ?? [];
  }

  /** The user's script. */
  of(user: string, maxDepth?: number): Script | undefined {
    const text = this.textOf(user);
    const checked = text === undefined ? undefined : checkScript(Buffer.from(text), undefined, maxDepth);
    return checked?.ok === true ? checked.value.script : undefined;
  }

  textOf(user: string): string | undefined {
    return this.#texts.get(user);
  }
}
