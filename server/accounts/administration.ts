// Changes to users and rooms. Each is checked, committed, and in force in a running server when it resolves.
import { randomBytes } from "node:crypto";
import type { Entry, Store, TakenName, UserEntry } from "../store/index.ts";
import { problemWithDisplayName, problemWithName, stampOf } from "./names.ts";
import { credentialsFor, problemWithPassword } from "./passwords.ts";
import { settleRealm, type RealmOptions } from "./realm.ts";

export interface NewUser {
  readonly name: string;
  readonly password: string;
  readonly displayName?: string;
  readonly admin?: boolean;
}

export interface NewRoom {
  readonly name: string;
  readonly pin?: string;
  readonly relay?: boolean;
  readonly owners?: readonly string[];
}

export interface RoomChange {
  /** Null takes the PIN away. */
  readonly pin?: string | null;
  readonly owners?: readonly string[];
}

/** Why the user at an index of the given list cannot be added. */
export interface Objection {
  readonly index: number;
  readonly cause: string;
}

/** The change is stored, so whatever the command had to show for it still holds. */
export class UnconfirmedChange extends Error {}

/** The change was not made, and asking again will not help. Any other error is the store's. */
export class RefusedChange extends Error {
  readonly fault: "invalid" | "missing" | "conflict";

  constructor(fault: RefusedChange["fault"], message: string) {
    super(message);
    this.fault = fault;
  }
}

export class Administration {
  readonly #store: Store;
  readonly #options: RealmOptions;

  constructor(store: Store, options: RealmOptions) {
    this.#store = store;
    this.#options = options;
  }

  /** What would stop `addUsers`, in the order of the list. Changes nothing. */
  async objectionsTo(users: readonly NewUser[]): Promise<Objection[]> {
    const names = users.filter(({ name }) => !problemWithName(name)).map(({ name }) => name.toLowerCase());
    return objections(users, await this.#store.entries.takenNames(names));
  }

  /** Adds all of them, or else none and says why. */
  async addUsers(users: readonly NewUser[]): Promise<Objection[]> {
    const foreseen = await this.objectionsTo(users);
    if (foreseen.length > 0) return foreseen;
    const realm = await settleRealm(this.#store, this.#options);
    const taken = await this.#store.entries.addEntries(users.map((user) => userEntry(user, realm)));
    if (taken.length > 0) return objections(users, taken);
    await announce(this.#store);
    return [];
  }

  async addUser(user: NewUser): Promise<void> {
    const { name, password, displayName = "" } = user;
    refuse(problemWithName(name) ?? problemWithPassword(password) ?? problemWithDisplayName(displayName));
    const [objection] = await this.addUsers([user]);
    refuse(objection?.cause, "conflict");
  }

  async setPassword(spelling: string, password: string): Promise<void> {
    refuse(problemWithPassword(password));
    const name = spelling.toLowerCase();
    const user = await this.#store.entries.findEntry(name);
    if (user?.kind !== "user") throw missing("user", spelling);
    const spellings = [...user.credentials.map(({ username }) => username), spelling];
    const credentials = credentialsFor(spellings, await settleRealm(this.#store, this.#options), password);
    if (!(await this.#store.entries.setCredentials(name, credentials))) throw missing("user", spelling);
    await announce(this.#store);
  }

  async setAdmin(name: string, admin: boolean): Promise<void> {
    const found = await this.#store.entries.updateEntry(name.toLowerCase(), { kind: "user", admin });
    if (!found) throw missing("user", name);
    await announce(this.#store);
  }

  async addRoom({ name, pin, relay = false, owners: names }: NewRoom): Promise<void> {
    refuse(problemWithName(name) ?? problemWithPin(pin));
    const owners = names && (await this.#stampsOf(names));
    const room = { kind: "room", name: name.toLowerCase(), relay, pin, owners } as const;
    const [taken] = await this.#store.entries.addEntries([room]);
    refuse(taken && alreadyTaken(taken), "conflict");
    await announce(this.#store);
  }

  /** `owners` are users' names, and replace all that the room had. */
  async changeRoom(spelling: string, { pin, owners: names }: RoomChange): Promise<void> {
    const name = spelling.toLowerCase();
    refuse(problemWithPin(pin ?? undefined));
    const owners = names && (await this.#stampsOf(names));
    if (!(await this.#store.entries.updateEntry(name, { kind: "room", pin, owners }))) throw missing("room", spelling);
    await announce(this.#store);
  }

  async remove(kind: Entry["kind"], name: string): Promise<void> {
    if (!(await this.#store.entries.removeEntry(kind, name.toLowerCase()))) throw missing(kind, name);
    await announce(this.#store);
  }

  /** Users and rooms, by name. A room's owners are given by their names, without those whose accounts are gone. */
  async list(): Promise<Entry[]> {
    const { written } = await this.#store.entries.changesSince(0);
    const names = new Map(written.filter((entry) => entry.kind === "user").map((user) => [stampOf(user), user.name]));
    const entries = written.map((entry) => {
      if (entry.kind === "user") return entry;
      return { ...entry, owners: entry.owners?.flatMap((stamp) => names.get(stamp) ?? []) };
    });
    return entries.toSorted((one, other) => (one.name < other.name ? -1 : 1));
  }

  async #stampsOf(names: readonly string[]): Promise<string[]> {
    const stamps = new Set<string>();
    for (const name of names) {
      const user = await this.#store.entries.findEntry(name.toLowerCase());
      if (user?.kind !== "user") throw missing("user", name);
      stamps.add(stampOf(user));
    }
    return [...stamps];
  }
}

/** Resolves once a running server has caught up with the store. */
export async function announce(store: Store): Promise<void> {
  try {
    await store.commands.announce();
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    throw new UnconfirmedChange(`The change is saved, but the running server has not confirmed it: ${cause}.`);
  }
}

export function userEntry({ name, password, displayName, admin = false }: NewUser, realm: string): UserEntry {
  return {
    kind: "user",
    name: name.toLowerCase(),
    id: randomBytes(6).toString("hex"),
    displayName: displayName?.trim().normalize() || undefined,
    admin,
    credentials: credentialsFor([name], realm, password),
  };
}

export function objections(users: readonly NewUser[], takenNames: readonly TakenName[]): Objection[] {
  const inTheWay = new Map(takenNames.map((taken) => [taken.name, alreadyTaken(taken)]));
  return users.flatMap(({ name, password, displayName = "" }, index) => {
    const lower = name.toLowerCase();
    const cause =
      problemWithName(name) ??
      inTheWay.get(lower) ??
      problemWithPassword(password) ??
      problemWithDisplayName(displayName);
    if (!inTheWay.has(lower)) inTheWay.set(lower, `"${lower}" is listed more than once`);
    return cause === undefined ? [] : [{ index, cause }];
  });
}

function problemWithPin(pin: string | undefined): string | undefined {
  return pin === undefined || /^[0-9]{1,32}$/.test(pin) ? undefined : "a PIN is 1 to 32 digits";
}

function alreadyTaken({ kind, name }: TakenName): string {
  return `there is already a ${kind} called "${name}"`;
}

export function missing(kind: Entry["kind"], name: string): Error {
  return new RefusedChange("missing", `There is no ${kind} called "${name}".`);
}

function refuse(cause: string | undefined, fault: RefusedChange["fault"] = "invalid"): void {
  if (cause !== undefined) throw new RefusedChange(fault, `${cause.charAt(0).toUpperCase()}${cause.slice(1)}.`);
}
