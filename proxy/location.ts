import { committed, isWebSocket, Turns, type Endpoint, type Flow, type RecordStore, type Timer } from "../sip/index.ts";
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

interface Entry {
  readonly bindings: readonly Binding[];
  /** When keep-alives are next due. A REGISTER from one device must not put off another's. */
  keepAliveAt: number;
  readonly timer: Timer;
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
    const now = this.#endpoint.clock.now();
    return this.#entries.get(user)?.bindings.filter(({ expiresAt }) => expiresAt > now) ?? [];
  }

  /** False, with nothing changed, if it could not be stored. */
  async replace(user: string, bindings: readonly Binding[], removal: Removal = UNREGISTERED): Promise<boolean> {
    if (!(await this.#write(user, bindings))) return false;
    this.#set(user, bindings);
    this.#changed(user, bindings, removal);
    for (const binding of bindings) {
      if (diesWithConnection(binding)) this.#follow(user, binding.flow);
    }
    return true;
  }

  async restore(exists: (user: string) => boolean): Promise<void> {
    for (const { address, record } of await this.#store.load()) {
      const kept = exists(address) ? record.filter((binding) => !diesWithConnection(binding)) : [];
      if (kept.length < record.length) void this.#write(address, kept);
      this.#set(address, kept);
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

  #follow(user: string, flow: Flow): void {
    const { connection = "" } = flow;
    if (!this.#endpoint.transport.isOpen(flow)) return this.#drop(user, connection);
    this.#usersByConnection.set(connection, (this.#usersByConnection.get(connection) ?? new Set()).add(user));
  }

  #drop(user: string, connection: string): void {
    this.#keep(user, (binding) => binding.flow.connection !== connection || !diesWithConnection(binding));
  }

  /** Removes bindings on our own account. Nobody awaits this write: one that fails leaves only what will lapse. */
  #keep(user: string, wanted: (binding: Binding) => boolean): void {
    const change = (): void => {
      const kept = this.bindings(user).filter(wanted);
      if (kept.length < (this.#entries.get(user)?.bindings.length ?? 0)) void this.#write(user, kept);
      this.#set(user, kept);
      this.#changed(user, kept, DEACTIVATED);
    };
    this.turns.take(user, change).catch(this.#endpoint.onFault);
  }

  #write(user: string, bindings: readonly Binding[]): Promise<boolean> {
    return committed(bindings.length === 0 ? this.#store.delete(user, KEY) : this.#store.put(user, KEY, bindings));
  }

  #set(user: string, bindings: readonly Binding[]): void {
    const { clock } = this.#endpoint;
    const old = this.#entries.get(user);
    old?.timer.cancel();
    this.#size += bindings.length - (old?.bindings.length ?? 0);
    if (bindings.length === 0) return void this.#entries.delete(user);
    const now = clock.now();
    const keepAliveAt = bindings.some(({ needsKeepAlive }) => needsKeepAlive)
      ? Math.min(old?.keepAliveAt ?? Infinity, now + KEEP_ALIVE_INTERVAL)
      : Infinity;
    const due = Math.min(keepAliveAt, ...bindings.map(({ expiresAt }) => expiresAt));
    this.#entries.set(user, { bindings, keepAliveAt, timer: clock.after(due - now, () => this.#tend(user)) });
  }

  #tend(user: string): void {
    const entry = this.#entries.get(user);
    if (entry !== undefined) entry.keepAliveAt = Infinity;
    for (const { needsKeepAlive, flow } of this.bindings(user)) {
      if (needsKeepAlive) this.#endpoint.transport.send(flow, KEEP_ALIVE);
    }
    this.#keep(user, () => true);
  }
}
