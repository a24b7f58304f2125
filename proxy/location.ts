import {
  committed,
  detached,
  isWebSocket,
  Turns,
  type Endpoint,
  type Flow,
  type RecordStore,
  type Timer,
} from "../sip/index.ts";
import { usesFlow, type Binding } from "./binding.ts";
import { Closings } from "./closings.ts";

/** A user's bindings are one record, since one REGISTER may change several at once. */
export type BindingStore = RecordStore<readonly Binding[]>;

/** Why bindings go (RFC 3680 §4.7.1). */
export type Removal =
  | { readonly event: "expired" | "unregistered" | "deactivated" | "rejected" }
  | { readonly event: "probation"; readonly retryAt: number };

/** Hears a user's bindings whenever they may have changed, and why any that had time left are gone. */
export type BindingListener = (user: string, bindings: readonly Binding[], removal: Removal) => void;

const UNREGISTERED: Removal = { event: "unregistered" };
/** A device whose connection is lost should register again at once, which is what this event asks. */
const DEACTIVATED: Removal = { event: "deactivated" };
const KEY = "";
/** Many NATs forget a UDP mapping after 30 seconds. */
const KEEP_ALIVE_INTERVAL = 25_000;
const KEEP_ALIVE = Buffer.from("\r\n\r\n");

const NONE: readonly Binding[] = [];

interface Entry {
  readonly user: string;
  bindings: readonly Binding[];
  /** When keep-alives are next due, if any are. A REGISTER from one device must not put off another's. */
  keepAliveAt: number | undefined;
  /** It may ring too early, since a refresh leaves it running. */
  timer: Timer | undefined;
  ringsAt: number;
}

function firstExpiry(bindings: readonly Binding[]): number {
  let first = Infinity;
  for (const { expiresAt } of bindings) first = Math.min(first, expiresAt);
  return first;
}

/**
 * Nobody can open a connection to a browser, or to a device that asked to be reached by its flow (RFC 5626 §7).
 * Behind a Path, that flow ends at the edge proxy and outlives our connection to it.
 */
function diesWithConnection(binding: Binding): boolean {
  const { flow, regId, path } = binding;
  if (flow.connection === undefined || !usesFlow(binding)) return false;
  return isWebSocket(flow) || (regId !== undefined && path === undefined);
}

/** The location service (RFC 3261 §10.2): each user's bindings, for as long as they last. */
export class Location {
  /** Take a user's turn before calling `replace`. */
  readonly turns = new Turns();
  /** Passes on what `closed` is told. */
  readonly closings = new Closings();
  readonly #endpoint: Endpoint;
  readonly #store: BindingStore;
  readonly #changed: BindingListener;
  readonly #entries = new Map<string, Entry>();
  readonly #usersByConnection = new Map<string, Set<string>>();
  #size = 0;

  constructor(endpoint: Endpoint, store: BindingStore, changed: BindingListener = () => undefined) {
    this.#endpoint = endpoint;
    this.#store = store;
    this.#changed = changed;
  }

  /** How many bindings there are. */
  get size(): number {
    return this.#size;
  }

  /** The latest last. */
  bindings(user: string): readonly Binding[] {
    const bindings = this.#entries.get(user)?.bindings;
    if (bindings === undefined) return NONE;
    const now = this.#endpoint.clock.now();
    return firstExpiry(bindings) > now ? bindings : bindings.filter(({ expiresAt }) => expiresAt > now);
  }

  /** False, with nothing changed, if it could not be stored. */
  async replace(user: string, bindings: readonly Binding[], removal: Removal = UNREGISTERED): Promise<boolean> {
    try {
      await this.#write(user, bindings);
    } catch {
      return false;
    }
    this.#set(user, bindings);
    this.#changed(user, bindings, removal);
    this.#follow(user, bindings);
    return true;
  }

  /** A binding that dies with its connection is taken up only if that is still open. */
  async restore(exists: (user: string) => boolean): Promise<void> {
    const { transport } = this.#endpoint;
    const lives = (binding: Binding): boolean => !diesWithConnection(binding) || transport.isOpen(binding.flow);
    for (const { address, record } of await this.#store.load()) {
      const kept = exists(address) ? record.filter(lives) : NONE;
      if (kept.length < record.length) void committed(this.#write(address, kept));
      this.#set(address, kept.length < record.length ? kept : record);
      this.#follow(address, kept);
    }
  }

  closed(flow: Flow): void {
    const { connection = "" } = flow;
    this.closings.closed(flow);
    for (const user of this.#usersByConnection.get(connection) ?? []) this.#drop(user, connection);
    this.#usersByConnection.delete(connection);
  }

  forget(user: string): void {
    this.#keep(user, () => false);
  }

  #follow(user: string, bindings: readonly Binding[]): void {
    for (const binding of bindings) {
      if (!diesWithConnection(binding)) continue;
      const { connection = "" } = binding.flow;
      if (this.#endpoint.transport.isOpen(binding.flow)) {
        const users = this.#usersByConnection.get(connection) ?? new Set();
        this.#usersByConnection.set(connection, users.add(detached(user)));
      } else this.#drop(user, connection);
    }
  }

  #drop(user: string, connection: string): void {
    this.#keep(user, (binding) => binding.flow.connection !== connection || !diesWithConnection(binding));
  }

  /** Removes bindings on our own account. Nobody awaits this write: one that fails leaves only what will lapse. */
  #keep(user: string, wanted: (binding: Binding) => boolean): void {
    const change = (): void => {
      const kept = this.bindings(user).filter(wanted);
      if (kept.length < (this.#entries.get(user)?.bindings.length ?? 0)) void committed(this.#write(user, kept));
      this.#set(user, kept);
      this.#changed(user, kept, DEACTIVATED);
    };
    this.turns.take(user, change).catch(this.#endpoint.onFault);
  }

  #write(user: string, bindings: readonly Binding[]): Promise<void> {
    return bindings.length === 0 ? this.#store.delete(user, KEY) : this.#store.put(user, KEY, bindings);
  }

  #set(user: string, bindings: readonly Binding[]): void {
    let entry = this.#entries.get(user);
    this.#size += bindings.length - (entry?.bindings.length ?? 0);
    if (bindings.length === 0) {
      entry?.timer?.cancel();
      return void this.#entries.delete(user);
    }
    if (entry === undefined) {
      entry = { user: detached(user), bindings, keepAliveAt: undefined, timer: undefined, ringsAt: Infinity };
      this.#entries.set(entry.user, entry);
    }
    entry.bindings = bindings;
    this.#schedule(entry);
  }

  #schedule(entry: Entry): void {
    const { clock } = this.#endpoint;
    if (entry.bindings.some(({ needsKeepAlive }) => needsKeepAlive)) {
      entry.keepAliveAt = Math.min(entry.keepAliveAt ?? Infinity, clock.now() + KEEP_ALIVE_INTERVAL);
    } else entry.keepAliveAt = undefined;
    const due = Math.min(entry.keepAliveAt ?? Infinity, firstExpiry(entry.bindings));
    if (entry.ringsAt <= due) return;
    entry.timer?.cancel();
    entry.ringsAt = due;
    entry.timer = clock.after(due - clock.now(), () => this.#tend(entry));
  }

  #tend(entry: Entry): void {
    const live = this.bindings(entry.user);
    if (entry.keepAliveAt !== undefined && entry.keepAliveAt <= entry.ringsAt) {
      entry.keepAliveAt = undefined;
      for (const { needsKeepAlive, flow } of live) if (needsKeepAlive) this.#endpoint.transport.send(flow, KEEP_ALIVE);
    }
    entry.ringsAt = Infinity;
    if (live.length < entry.bindings.length) this.#keep(entry.user, () => true);
    else this.#schedule(entry);
  }
}
