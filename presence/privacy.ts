import { committed, NOT_STORED, Refusal, Turns, type Clock, type RecordStore, type SubHandling } from "../sip/index.ts";
import type { Incarnation, Incarnations } from "./incarnations.ts";

export interface Visibility {
  readonly appearOffline: boolean;
  /** When the user last said so, either way. That outranks what devices had published until then. */
  readonly chosenAt: number;
}

export interface WatcherRule extends Incarnation {
  readonly handling: SubHandling;
}

/** One user's, as it is stored. */
export interface PrivacyRecord extends Visibility {
  readonly default: SubHandling;
  readonly rules: readonly WatcherRule[];
}

/** What is left out stays as it is. */
export interface PrivacyChange {
  readonly default?: SubHandling | undefined;
  readonly appearOffline?: boolean | undefined;
  /** By watcher. One without a handling goes back to the default. */
  readonly rules?: ReadonlyMap<string, SubHandling | undefined>;
}

export interface PrivacyOptions {
  readonly clock: Clock;
  readonly store: RecordStore<PrivacyRecord>;
  readonly incarnations: Incarnations;
  readonly maxRules: number;
  readonly exists: (user: string) => boolean;
  readonly changed: (user: string) => void;
}

const KEY = "";
const AT_FIRST: PrivacyRecord = { default: "allow", rules: [], appearOffline: false, chosenAt: 0 };

/** Who may watch each user (RFC 5025 §3.2.1). */
export class Privacy {
  readonly #options: PrivacyOptions;
  readonly #users = new Map<string, { record: PrivacyRecord; byWatcher: ReadonlyMap<string, WatcherRule> }>();
  readonly #turns = new Turns();

  constructor(options: PrivacyOptions) {
    this.#options = options;
  }

  async restore(): Promise<void> {
    const { store, exists } = this.#options;
    for (const { address, record } of await store.load()) if (exists(address)) this.#set(address, record);
  }

  /** Without the rules on accounts that have been removed. */
  of(user: string): PrivacyRecord {
    const record = this.storedFor(user);
    return { ...record, rules: record.rules.filter((rule) => this.#options.incarnations.isCurrent(rule)) };
  }

  /** With any rules on accounts that have been removed. */
  storedFor(user: string): PrivacyRecord {
    return this.#users.get(user)?.record ?? AT_FIRST;
  }

  handlingOf(user: string, watcher: string): SubHandling {
    const known = this.#users.get(user);
    if (known === undefined || watcher === user) return "allow";
    const rule = known.byWatcher.get(watcher);
    return rule !== undefined && this.#options.incarnations.isCurrent(rule) ? rule.handling : known.record.default;
  }

  /** All of the change is committed and in force, or none of it. */
  async change(user: string, change: PrivacyChange): Promise<Refusal | undefined> {
    let refusal = this.#turns.crowded(user);
    if (refusal === undefined)
      await this.#turns.take(user, async () => void (refusal = await this.#apply(user, change)));
    return refusal;
  }

  forget(user: string): void {
    if (this.#users.delete(user)) void committed(this.#options.store.delete(user, KEY));
  }

  async #apply(user: string, change: PrivacyChange): Promise<Refusal | undefined> {
    const { clock, store, incarnations, maxRules, exists, changed } = this.#options;
    if (!exists(user)) return new Refusal(404, "No such user");
    const old = this.of(user);
    const rules = new Map(old.rules.map((rule) => [rule.name, rule]));
    for (const [watcher, handling] of change.rules ?? []) {
      if (handling === undefined) rules.delete(watcher);
      else if (watcher === user) return new Refusal(400, "Users may always watch themselves");
      else if (exists(watcher)) rules.set(watcher, { ...incarnations.of(watcher), handling });
      else return new Refusal(404, `There is no user called ${watcher.slice(0, 64)}`);
    }
    if (rules.size > Math.max(maxRules, old.rules.length)) {
      return new Refusal(403, `A user may have rules for at most ${maxRules} watchers`);
    }
    const record: PrivacyRecord = {
      default: change.default ?? old.default,
      rules: [...rules.values()],
      appearOffline: change.appearOffline ?? old.appearOffline,
      chosenAt: change.appearOffline === undefined ? old.chosenAt : clock.now(),
    };
    // The account may be removed during the write.
    const owner = incarnations.of(user);
    if (!(await committed(store.put(user, KEY, record)))) return NOT_STORED;
    if (!incarnations.isCurrent(owner)) return new Refusal(404, "No such user");
    this.#set(user, record);
    changed(user);
    return undefined;
  }

  #set(user: string, record: PrivacyRecord): void {
    this.#users.set(user, { record, byWatcher: new Map(record.rules.map((rule) => [rule.name, rule])) });
  }
}
