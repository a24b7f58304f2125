import { signal } from "@preact/signals";
import type { Person } from "../../server/web/contract.ts";
import type { Api, Outcome } from "../account/api.ts";
import type { Phrase } from "../text/index.ts";

/** What went wrong with a request, if anything did. `user` is whom it was about. */
export function problemWith(outcome: Outcome<unknown>, user?: string): Phrase | undefined {
  if (outcome.ok) return undefined;
  if (outcome.status === 404 && user !== undefined) return (text) => text.noSuchUser(user);
  return (text) => (outcome.status === 0 ? text.unreachable : text.refused(outcome.cause));
}

/** What people are called. It comes from the server's directory, since a sender can write anything in From. */
export class Directory {
  readonly #api: Api;
  readonly #names = signal<ReadonlyMap<string, string>>(new Map());

  constructor(api: Api) {
    this.#api = api;
  }

  nameOf(user: string): string {
    return this.#names.value.get(user) ?? user;
  }

  learn(people: readonly Person[]): void {
    const known = this.#names.peek();
    const entries = people.map(({ name, displayName }): [string, string] => [name, displayName ?? name]);
    if (entries.some(([user, name]) => known.get(user) !== name)) this.#names.value = new Map([...known, ...entries]);
  }

  async lookUp(user: string): Promise<void> {
    if (!this.#names.peek().has(user)) await this.search(user);
  }

  async search(text: string): Promise<readonly Person[]> {
    const found = await this.#api.search(text);
    if (!found.ok) return [];
    this.learn(found.value);
    return found.value;
  }
}
