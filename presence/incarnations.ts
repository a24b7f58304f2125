import { committed, randomToken, type RecordStore } from "../sip/index.ts";

/** One account, as against a later one of the same name. */
export interface Incarnation {
  readonly name: string;
  readonly token: string;
}

const KEY = "";

/**
 * Lets one user's records refer to another user. The token is stored under the name that it stands for, so it goes
 * with that account, even one that is removed and added again while the server is stopped.
 */
export class Incarnations {
  readonly #store: RecordStore<string>;
  readonly #tokens = new Map<string, string>();
  readonly #unstored = new Set<string>();

  constructor(store: RecordStore<string>) {
    this.#store = store;
  }

  async restore(): Promise<void> {
    for (const { address, record } of await this.#store.load()) this.#tokens.set(address, record);
  }

  /** For a user who exists. A record that holds it needs `commit` too. */
  of(name: string): Incarnation {
    let token = this.#tokens.get(name);
    if (token === undefined) {
      this.#tokens.set(name, (token = randomToken(6)));
      this.#unstored.add(name);
    }
    return { name, token };
  }

  isCurrent({ name, token }: Incarnation): boolean {
    return this.#tokens.get(name) === token;
  }

  /** Those of users who exist, once they are stored. Rejects if they cannot be. */
  async commit(names: readonly string[]): Promise<Incarnation[]> {
    const all = names.map((name) => this.of(name));
    const fresh = all.filter(({ name }) => this.#unstored.has(name));
    await Promise.all(fresh.map(({ name, token }) => this.#store.put(name, KEY, token)));
    for (const one of fresh) if (this.isCurrent(one)) this.#unstored.delete(one.name);
    return all;
  }

  /** As `commit`, but says whether it went through. */
  committed(names: readonly string[]): Promise<boolean> {
    return committed(this.commit(names).then(() => undefined));
  }

  forget(name: string): void {
    this.#unstored.delete(name);
    if (this.#tokens.delete(name)) void committed(this.#store.delete(name, KEY));
  }
}
