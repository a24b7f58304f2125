import {
  committed,
  digestHash,
  randomToken,
  Recent,
  sameSecret,
  type Clock,
  type RecordStore,
} from "../../sip/index.ts";
import type { Account, Directory, HashAlgorithm } from "./directory.ts";

/** One browser's sign-in, as it is stored. The token itself is not. */
export interface SignInRecord {
  readonly expiresAt: number;
  /** Digest hashes of the token, which is this sign-in's SIP password. */
  readonly hashes: Readonly<Record<HashAlgorithm, string>>;
  /** Derived from the account's password, so that changing that signs everyone out. */
  readonly stamp: string;
}

export interface SignIn {
  readonly id: string;
  readonly account: Account;
  /** Its digest username. */
  readonly username: string;
}

export interface SignInStore extends RecordStore<SignInRecord> {
  /** For a store that others write too: a `put` that rejects if the sign-in has been deleted. */
  renew?(user: string, id: string, record: SignInRecord): Promise<void>;
}

type Accounts = Pick<Directory, "realm" | "user">;

const LIFETIME = 30 * 24 * 3600_000;
const MOST_PER_USER = 50;
const ID_BYTES = 8;
/** Outlasts the wait for a deletion to be stored, and for every copy from before it to be replaced. */
const CLOSED_FOR = 600_000;
const MOST_CLOSED = 10_000;
const NO_HASH = "-".repeat(64);
/** No user's name can hold it. */
const SEPARATOR = "/";

function stampOf(id: string, account: Account): string {
  return digestHash("SHA-256", `${id}:${account.hashes["SHA-256"]}`);
}

/** The user behind a digest username, whether it is their own or a sign-in's. */
export function userBehind(username: string): string {
  const end = username.indexOf(SEPARATOR);
  return end < 0 ? username : username.slice(0, end);
}

/** Tokens that a browser keeps in place of the password. One is good for the HTTP API and for SIP alike. */
export class SignIns {
  readonly #accounts: Accounts;
  readonly #store: SignInStore;
  readonly #clock: Clock;
  readonly #byUser = new Map<string, Map<string, SignInRecord>>();
  readonly #userOf = new Map<string, string>();
  readonly #closed: Recent;

  constructor(accounts: Accounts, store: SignInStore, clock: Clock) {
    this.#accounts = accounts;
    this.#store = store;
    this.#clock = clock;
    this.#closed = new Recent(clock, CLOSED_FOR, MOST_CLOSED);
  }

  async restore(): Promise<void> {
    for (const { address, key, record } of await this.#store.load()) {
      this.#remember(address, key, record);
      if (this.#live(key) === undefined) this.#discard(address, key);
    }
  }

  /** The account that a name and password prove. A name that is nobody's takes the same work. */
  check(name: string, password: string): Account | undefined {
    const account = this.#accounts.user(name);
    const given = this.#hash("SHA-256", name.toLowerCase(), password);
    return sameSecret(given, account?.hashes["SHA-256"] ?? NO_HASH) ? account : undefined;
  }

  /** A token, or nothing for a wrong name or password. Rejects if it cannot be stored. */
  async open(name: string, password: string): Promise<string | undefined> {
    const account = this.check(name, password);
    if (account === undefined) return undefined;

    const id = randomToken(ID_BYTES);
    const token = id + randomToken(24);
    const username = account.name + SEPARATOR + id;
    const hashes = { MD5: this.#hash("MD5", username, token), "SHA-256": this.#hash("SHA-256", username, token) };
    await this.#save(account.name, id, {
      expiresAt: this.#clock.now() + LIFETIME,
      hashes,
      stamp: stampOf(id, account),
    });
    const newestFirst = [...(this.#byUser.get(account.name) ?? [])]
      .reverse()
      .sort(([, a], [, b]) => b.expiresAt - a.expiresAt);
    for (const [oldest] of newestFirst.slice(MOST_PER_USER)) this.#discard(account.name, oldest);
    return token;
  }

  find(token: string): SignIn | undefined {
    const live = this.#live(token.slice(0, 2 * ID_BYTES));
    if (live === undefined) return undefined;
    return sameSecret(this.#hash("SHA-256", live.username, token), live.record.hashes["SHA-256"]) ? live : undefined;
  }

  /** A sign-in that is in use does not lapse. */
  async renew({ id, account }: SignIn): Promise<void> {
    const record = this.#live(id)?.record;
    const now = this.#clock.now();
    if (record === undefined || record.expiresAt - now > LIFETIME / 2) return;
    const renewed = { ...record, expiresAt: now + LIFETIME };
    const stored = await committed(
      this.#store.renew?.(account.name, id, renewed) ?? this.#store.put(account.name, id, renewed),
    );
    if (stored && this.#userOf.has(id)) this.#remember(account.name, id, renewed);
  }

  /** The token stops working at once. Rejects if that could not be stored. */
  async close({ id, account }: SignIn): Promise<void> {
    this.#forget(account.name, id);
    this.#closed.note(id);
    await this.#store.delete(account.name, id);
  }

  /** For digest authentication. */
  hashOf(username: string, algorithm: HashAlgorithm): string | undefined {
    const live = this.#live(username.slice(username.indexOf(SEPARATOR) + 1));
    return live?.username === username ? live.record.hashes[algorithm] : undefined;
  }

  /** Takes in what another process has stored or removed. */
  adopt(user: string, id: string, record: SignInRecord | undefined): void {
    if (record === undefined) this.#forget(user, id);
    else if (!this.#closed.has(id)) this.#remember(user, id, record);
  }

  dismiss(user: string): void {
    for (const id of this.#byUser.get(user)?.keys() ?? []) this.#discard(user, id);
  }

  #live(id: string): (SignIn & { record: SignInRecord }) | undefined {
    const user = this.#userOf.get(id);
    if (user === undefined) return undefined;
    const account = this.#accounts.user(user);
    const record = this.#byUser.get(user)?.get(id);
    if (!account || !record || record.expiresAt <= this.#clock.now() || record.stamp !== stampOf(id, account)) {
      return undefined;
    }
    return { id, account, username: user + SEPARATOR + id, record };
  }

  #hash(algorithm: HashAlgorithm, username: string, password: string): string {
    return digestHash(algorithm, `${username}:${this.#accounts.realm}:${password}`);
  }

  async #save(user: string, id: string, record: SignInRecord): Promise<void> {
    await this.#store.put(user, id, record);
    this.#remember(user, id, record);
  }

  #remember(user: string, id: string, record: SignInRecord): void {
    this.#userOf.set(id, user);
    this.#byUser.set(user, (this.#byUser.get(user) ?? new Map<string, SignInRecord>()).set(id, record));
  }

  #discard(user: string, id: string): void {
    this.#forget(user, id);
    void committed(this.#store.delete(user, id));
  }

  #forget(user: string, id: string): void {
    const records = this.#byUser.get(user);
    this.#userOf.delete(id);
    if (records?.delete(id) === true && records.size === 0) this.#byUser.delete(user);
  }
}
