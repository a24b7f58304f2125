import { committed, type RecordStore } from "../sip/index.ts";

/** One account, as against a later one of the same name. */
export interface Incarnation {
  readonly name: string;
  readonly token: string;
}

const KEY = "";

/**
 * Lets one user's records refer to another user, even one who is removed and added again while the server is stopped.
 * The token is the account's id. Older records use one that is stored under the account, and it holds while that does.
 */
export class Incarnations {
  readonly #idOf: (name: string) => string | undefined;
  readonly #store: RecordStore<string>;
  readonly #older = new Map<string, string>();

  /** `idOf` gives nothing for a name that is no user's. */
  constructor(idOf: (name: string) => string | undefined, store: RecordStore<string>) {
    this.#idOf = idOf;
    this.#store = store;
  }

  async restore(): Promise<void> {
    for (const { address, record } of await this.#store.load()) this.#older.set(address, record);
  }

  /** For a user who exists. */
  of(name: string): Incarnation {
    return { name, token: this.#idOf(name) ?? "" };
  }

  isCurrent({ name, token }: Incarnation): boolean {
    return this.#idOf(name) === token || this.#older.get(name) === token;
  }

  forget(name: string): void {
    if (this.#older.delete(name)) void committed(this.#store.delete(name, KEY));
  }
}
