import type { Credential, Entry, Store } from "../store/index.ts";
import { userEntry } from "./administration.ts";
import { randomPassword } from "./passwords.ts";
import { proposedRealm, settleRealm, storedRealm, type RealmOptions } from "./realm.ts";

export type HashAlgorithm = "MD5" | "SHA-256";

export interface Account {
  readonly name: string;
  /** For `stampOf`. */
  readonly id?: string;
  readonly displayName?: string;
  readonly admin: boolean;
  /** HA1 in hex, for the name in lower case. */
  readonly hashes: Readonly<Record<HashAlgorithm, string>>;
}

export interface StandingRoom {
  readonly name: string;
  readonly relay: boolean;
  readonly pin?: string;
  /** Their stamps, some of which may be of accounts that are gone. */
  readonly owners?: readonly string[];
}

export type RemovalListener = (kind: "user" | "room", name: string) => void;

/** The working copy of users and standing rooms. Names are looked up in any case. */
export interface Directory {
  /** Final once an account exists or `ensureAdmin` has run. */
  readonly realm: string;
  /** What it is the working copy of. */
  readonly store: Store;
  user(name: string): Account | undefined;
  room(name: string): StandingRoom | undefined;
  users(): Iterable<Account>;
  rooms(): Iterable<StandingRoom>;
  /** HA1 in hex for a digest username exactly as the client spelled it. */
  hashOf(username: string, algorithm: HashAlgorithm): string | undefined;
  /** The listener runs when the name is already gone from the directory. */
  onRemoved(listener: RemovalListener): void;
  /** A command is confirmed only once the listener has done its part, after the directory has caught up. */
  onCommand(listener: () => Promise<void>): void;
  /** On an installation's first start, makes `admin` and gives its password. */
  ensureAdmin(): Promise<string | undefined>;
  /** Applies commands' changes from now on. Rejects if another server is using the data folder. */
  followCommands(options?: { readonly shared: boolean }): Promise<void>;
  /** Takes in every change that has been committed by now. */
  catchUp(): Promise<void>;
  /** Leaves the store open. */
  close(): Promise<void>;
}

/** Catches a change whose command was interrupted between committing and announcing it. */
const CHECK_INTERVAL_MS = 5000;

const FIRST_START = "first-start";

export async function openDirectory(store: Store, options: RealmOptions = {}): Promise<Directory> {
  const directory = new StoredDirectory(store, options);
  await directory.catchUp();
  return directory;
}

class StoredDirectory implements Directory {
  readonly #store: Store;
  readonly #options: RealmOptions;
  readonly #users = new Map<string, Account>();
  /** By user, the hashes for each spelling of the name that is not in lower case. */
  readonly #spellings = new Map<string, readonly Credential[]>();
  readonly #rooms = new Map<string, StandingRoom>();
  readonly #listeners: RemovalListener[] = [];
  readonly #commandListeners: (() => Promise<void>)[] = [];
  #realm: string | undefined;
  #revision = 0;
  #caughtUp: Promise<unknown> = Promise.resolve();
  #stopFollowing: (() => Promise<void>) | undefined;
  #nextCheck: NodeJS.Timeout | undefined;

  constructor(store: Store, options: RealmOptions) {
    this.#store = store;
    this.#options = options;
  }

  get realm(): string {
    return this.#realm ?? proposedRealm(this.#options);
  }

  get store(): Store {
    return this.#store;
  }

  user(name: string): Account | undefined {
    return this.#users.get(name.toLowerCase());
  }

  room(name: string): StandingRoom | undefined {
    return this.#rooms.get(name.toLowerCase());
  }

  users(): Iterable<Account> {
    return this.#users.values();
  }

  rooms(): Iterable<StandingRoom> {
    return this.#rooms.values();
  }

  hashOf(username: string, algorithm: HashAlgorithm): string | undefined {
    const account = this.#users.get(username);
    if (account !== undefined) return account.hashes[algorithm];
    const credentials = this.#spellings.get(username.toLowerCase());
    return credentials?.find((credential) => credential.username === username)?.[algorithm];
  }

  onRemoved(listener: RemovalListener): void {
    this.#listeners.push(listener);
  }

  onCommand(listener: () => Promise<void>): void {
    this.#commandListeners.push(listener);
  }

  async ensureAdmin(): Promise<string | undefined> {
    if ((await this.#store.facts.fact(FIRST_START)) !== undefined) return undefined;
    const password = randomPassword();
    const admin = userEntry({ name: "admin", password, admin: true }, await settleRealm(this.#store, this.#options));
    const made = await this.#store.entries.addEntryOnce(FIRST_START, admin);
    await this.catchUp();
    return made ? password : undefined;
  }

  async followCommands(options?: { readonly shared: boolean }): Promise<void> {
    this.#stopFollowing = await this.#store.commands.follow(() => this.catchUp(), options);
    this.#nextCheck = setTimeout(() => {
      // While the database is away, the working copy stays in force.
      void this.catchUp()
        .catch(() => undefined)
        .then(() => this.#nextCheck?.refresh());
    }, CHECK_INTERVAL_MS).unref();
    await this.catchUp();
  }

  async close(): Promise<void> {
    const stopFollowing = this.#stopFollowing;
    clearTimeout(this.#nextCheck);
    this.#stopFollowing = undefined;
    this.#nextCheck = undefined;
    await stopFollowing?.();
    await this.#caughtUp;
  }

  /** One at a time, so that an older answer never lands on a newer one. */
  catchUp(): Promise<void> {
    const applied = this.#caughtUp.then(() => this.#applyChanges());
    this.#caughtUp = applied.catch(() => undefined);
    return applied;
  }

  async #applyChanges(): Promise<void> {
    const { revision, removed, written } = await this.#store.entries.changesSince(this.#revision);
    this.#realm ??= await storedRealm(this.#store);
    // This server may have written records under a name after the command removed the rest.
    const sweeps = removed.filter((name) => this.#forget(name)).map((name) => this.#store.removeRecords(name));
    for (const entry of written) this.#remember(entry);
    this.#revision = revision;
    await Promise.all(sweeps);
    for (const listener of this.#commandListeners) await listener();
  }

  #forget(name: string): boolean {
    const kind = this.#users.has(name) ? "user" : "room";
    if (!this.#users.delete(name) && !this.#rooms.delete(name)) return false;
    this.#spellings.delete(name);
    for (const listener of this.#listeners) listener(kind, name);
    return true;
  }

  #remember(entry: Entry): void {
    if (entry.kind === "room") {
      const { name, relay, pin, owners } = entry;
      return void this.#rooms.set(name, { name, relay, pin, owners });
    }
    const { name, id, displayName, admin, credentials } = entry;
    const lowerCase = credentials.find(({ username }) => username === name);
    if (lowerCase === undefined) throw new Error(`The stored account "${name}" has no password hashes.`);
    const hashes = { MD5: lowerCase.MD5, "SHA-256": lowerCase["SHA-256"] };
    this.#users.set(name, { name, id, displayName, admin, hashes });
    this.#spellings.set(name, credentials.toSpliced(credentials.indexOf(lowerCase), 1));
  }
}
