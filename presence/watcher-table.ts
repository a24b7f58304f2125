import { committed, SetIndex, type Clock, type RecordStore, type Timer, type Watcher } from "../sip/index.ts";
import type { Incarnation, Incarnations } from "./incarnations.ts";

/** One subscription to one user, in the state machine of RFC 3857 §4.7.1. */
export interface WatcherRow {
  readonly user: string;
  readonly watcher: string;
  status: Watcher["status"];
  event: Watcher["event"];
  /** Made when it is first shown. */
  id?: string;
}

/** Stored under the user who has not answered. */
export interface WaitingRecord extends Incarnation {
  readonly until: number;
}

export interface WatcherTableOptions {
  readonly clock: Clock;
  readonly store: RecordStore<WaitingRecord>;
  readonly incarnations: Incarnations;
  /** Whether both exist, and the user is still to be asked about this watcher. */
  readonly isUndecided: (user: string, watcher: string) => boolean;
}

type Listener = (row: WatcherRow) => void;

const GIVE_UP_AFTER = 7 * 24 * 3600 * 1000;
const MOST_WAITING = 100;

/** Who watches each user, and who waits for an answer. */
export class WatcherTable {
  /** Most users never ask who watches them, so a plainly active watcher has no row until this is called to `list` it. */
  complete: (user: string) => void = () => undefined;
  /** By user. Each hears of every row that changes. */
  readonly #listeners = new SetIndex<Listener>();
  readonly #options: WatcherTableOptions;
  readonly #rows = new SetIndex<WatcherRow>();
  /** By user and then by watcher, oldest first. */
  readonly #waiting = new Map<string, Map<string, { readonly row: WatcherRow; readonly giveUp: Timer }>>();

  constructor(options: WatcherTableOptions) {
    this.#options = options;
  }

  async restore(): Promise<void> {
    const { store, incarnations, isUndecided } = this.#options;
    const stored = (await store.load()).toSorted((a, b) => a.record.until - b.record.until);
    for (const { address: user, key: watcher, record } of stored) {
      const row: WatcherRow = { user, watcher, status: "waiting", event: "timeout" };
      if (incarnations.isCurrent(record) && isUndecided(user, watcher)) this.#hold(row, record.until);
      else void committed(store.delete(user, watcher));
    }
  }

  listen(user: string, listener: Listener): void {
    if (!this.#isHeard(user)) this.complete(user);
    this.#listeners.add(user, listener);
  }

  stopListening(user: string, listener: Listener): void {
    this.#listeners.delete(user, listener);
  }

  rowsOf(user: string): ReadonlySet<WatcherRow> {
    if (!this.#isHeard(user)) this.complete(user);
    return this.#rows.get(user);
  }

  waitingFor(user: string): WatcherRow[] {
    return [...(this.#waiting.get(user)?.values() ?? [])].map(({ row }) => row);
  }

  /** A subscription has begun. It gets no row while none is needed. */
  add(user: string, watcher: string, status: "active" | "pending"): WatcherRow | undefined {
    const row = status === "pending" || this.#isHeard(user) ? this.list(user, watcher, status) : undefined;
    this.#giveUp(user, watcher);
    return row;
  }

  list(user: string, watcher: string, status: "active" | "pending"): WatcherRow {
    const row: WatcherRow = { user, watcher, status, event: "subscribe" };
    this.move(row, status, "subscribe");
    return row;
  }

  move(row: WatcherRow, status: Watcher["status"], event: Watcher["event"]): void {
    if (row.status === "waiting" && status === "terminated") this.#release(row);
    Object.assign(row, { status, event });
    if (status === "terminated") this.#rows.delete(row.user, row);
    else this.#rows.add(row.user, row);
    for (const listener of this.#listeners.get(row.user)) listener(row);
  }

  /** A pending subscription has ended unanswered. Nobody awaits the write: a watcher that is lost can ask again. */
  wait(row: WatcherRow): void {
    const { clock, store, incarnations } = this.#options;
    const { user, watcher } = row;
    this.#giveUp(user, watcher);
    const [oldest, ...others] = this.waitingFor(user);
    if (oldest !== undefined && others.length + 1 >= MOST_WAITING) this.move(oldest, "terminated", "giveup");
    const record = { ...incarnations.of(watcher), until: clock.now() + GIVE_UP_AFTER };
    void committed(store.put(user, watcher, record));
    this.#hold(row, record.until);
  }

  /** For an account that has been removed. */
  forget(name: string): void {
    for (const row of this.waitingFor(name)) this.move(row, "terminated", "noresource");
    for (const user of this.#waiting.keys()) this.#giveUp(user, name);
  }

  #isHeard(user: string): boolean {
    return this.#listeners.get(user).size > 0;
  }

  #giveUp(user: string, watcher: string): void {
    const row = this.#waiting.get(user)?.get(watcher)?.row;
    if (row !== undefined) this.move(row, "terminated", "giveup");
  }

  #hold(row: WatcherRow, until: number): void {
    const { clock } = this.#options;
    const { user, watcher } = row;
    const giveUp = clock.after(Math.max(0, until - clock.now()), () => this.#giveUp(user, watcher));
    this.#waiting.set(user, (this.#waiting.get(user) ?? new Map()).set(watcher, { row, giveUp }));
    this.move(row, "waiting", "timeout");
  }

  #release({ user, watcher }: WatcherRow): void {
    const waiting = this.#waiting.get(user);
    waiting?.get(watcher)?.giveUp.cancel();
    waiting?.delete(watcher);
    if (waiting?.size === 0) this.#waiting.delete(user);
    void committed(this.#options.store.delete(user, watcher));
  }
}
