// Changes to a user's contacts and script. Each is checked here and stored as an order, which the server carries out.
import {
  concerns,
  contactsAfter,
  Snapshot,
  type Bar,
  type Binding,
  type CheckedScript,
  type ContactOrder,
  type Contacts,
  type Order,
} from "../../proxy/index.ts";
import { parseAddress } from "../../sip/index.ts";
import type { Store } from "../store/index.ts";
import { announce, missing, RefusedChange } from "./administration.ts";

export interface ContactListing extends Contacts {
  readonly at: number;
}

const MOST_BARS = 100;
const LONGEST_URI = 2048;

/** Every user's contacts and script, whether or not a server runs. It writes nothing. */
export function readSnapshot(store: Store, now: number): Promise<Snapshot> {
  return Snapshot.read(
    {
      orders: store.orders(),
      bindings: store.records("bindings"),
      bars: store.records("bars"),
      scripts: store.records("scripts"),
    },
    now,
  );
}

/** The bars that are in force, by user. */
export async function readBars(store: Store, now: number): Promise<Map<string, Bar[]>> {
  const stored = await store.records<readonly Bar[]>("bars").load();
  return new Map(stored.map(({ address, record }) => [address, record.filter(({ until = Infinity }) => until > now)]));
}

export class DeviceAdministration {
  readonly #store: Store;
  readonly #bindingsOf: ((user: string) => readonly Binding[]) | undefined;

  /** The server gives its own bindings, so that it does not have to read everybody's to change one user's. */
  constructor(store: Store, bindingsOf?: (user: string) => readonly Binding[]) {
    this.#store = store;
    this.#bindingsOf = bindingsOf;
  }

  async contacts(user: string, uri?: string): Promise<ContactListing> {
    const name = await this.#nameOf(user);
    const at = Date.now();
    const snapshot = await this.#snapshotOf(name, at);
    return {
      bindings: snapshot.bindings(name).filter((binding) => concerns({ uri }, binding)),
      bars: snapshot.bars(name).filter((bar) => concerns({ uri }, bar)),
      at,
    };
  }

  /** Gives the URIs that it changes. */
  async order(user: string, order: ContactOrder): Promise<string[]> {
    const { action, uri } = order;
    if (uri !== undefined && (uri.length > LONGEST_URI || parseAddress(`<${uri}>`)?.uri !== uri)) {
      throw new RefusedChange("invalid", `"${uri}" is not a contact URI.`);
    }
    const before = await this.contacts(user);
    const needsBinding = action === "shorten" || action === "deactivate" || (action !== "allow" && uri === undefined);
    if (needsBinding && !before.bindings.some((binding) => concerns(order, binding))) {
      throw new RefusedChange("missing", `"${user}" has no registered contact${uri === undefined ? "" : ` ${uri}`}.`);
    }
    const after = contactsAfter(before, order);
    if (after.bars.length > Math.max(MOST_BARS, before.bars.length)) {
      throw new RefusedChange("conflict", `A user may have at most ${MOST_BARS} barred contacts. Allow some first.`);
    }
    const changed = [
      ...before.bindings.filter((binding) => !after.bindings.includes(binding)),
      ...before.bars.filter((bar) => !after.bars.includes(bar)),
      ...after.bars.filter((bar) => !before.bars.includes(bar)),
    ];
    if (changed.length > 0) await this.#place(user, order);
    return [...new Set(changed.map((contact) => contact.uri))];
  }

  async script(user: string): Promise<string | undefined> {
    const name = await this.#nameOf(user);
    return (await readSnapshot(this.#store, Date.now())).textOf(name);
  }

  setScript(user: string, script: CheckedScript | undefined): Promise<void> {
    return this.#place(user, { action: "script", text: script?.text });
  }

  #snapshotOf(user: string, now: number): Promise<Snapshot> {
    const [store, bindingsOf] = [this.#store, this.#bindingsOf];
    if (bindingsOf === undefined) return readSnapshot(store, now);
    const bindings = { load: () => Promise.resolve([{ address: user, key: "", record: bindingsOf(user) }]) };
    const scripts = { load: () => Promise.resolve([]) };
    return Snapshot.read({ orders: store.orders(), bindings, bars: store.records("bars"), scripts }, now);
  }

  async #nameOf(user: string): Promise<string> {
    const entry = await this.#store.entries.findEntry(user.toLowerCase());
    if (entry?.kind !== "user") throw missing("user", user);
    return entry.name;
  }

  async #place(user: string, order: Order): Promise<void> {
    if (!(await this.#store.orders<Order>().place(user.toLowerCase(), order))) throw missing("user", user);
    await announce(this.#store);
  }
}
