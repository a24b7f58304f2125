import { computed, signal, type Signal } from "@preact/signals";
import type { Person } from "../../server/web/contract.ts";
import { PIDF_TYPE, readPidf } from "../../sip/documents/index.ts";
import type { Api, Outcome } from "../account/api.ts";
import type { Line } from "../signalling/line.ts";
import { Subscription } from "../signalling/subscription.ts";
import { Turns } from "../signalling/turns.ts";
import type { Phrase } from "../text/index.ts";
import { availabilityIn, availableFirst, OFFLINE, type Availability, type Buddy } from "./buddy.ts";
import type { Directory } from "./directory.ts";

interface Watched {
  readonly availability: Signal<Availability>;
  readonly subscription: Subscription;
}

/** A long list must not keep a call or a ping waiting behind it. */
const SUBSCRIBES_AT_ONCE = 16;

/** The buddy list that the server keeps, with a presence subscription for each entry. */
export class Buddies {
  /** Absent until it has been loaded. */
  readonly list = computed<readonly Buddy[] | undefined>(() => {
    const watched = this.#watched.value;
    if (watched === undefined) return undefined;
    return [...watched]
      .map(([user, { availability }]) => ({ user, name: this.#directory.nameOf(user), ...availability.value }))
      .sort(availableFirst);
  });
  readonly #watched = signal<ReadonlyMap<string, Watched> | undefined>(undefined);
  readonly #api: Api;
  readonly #line: Line;
  readonly #directory: Directory;
  readonly #turns = new Turns(SUBSCRIBES_AT_ONCE);
  /** Each answer is the whole list, so requests go one at a time, or an older list could replace a newer. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(api: Api, line: Line, directory: Directory) {
    this.#api = api;
    this.#line = line;
    this.#directory = directory;
  }

  has(user: string): boolean {
    return this.#watched.value?.has(user) === true;
  }

  async load(): Promise<void> {
    await this.#adopt(() => this.#api.buddies());
  }

  /** Gives what went wrong, if anything did. */
  add(user: string): Promise<Phrase | undefined> {
    return this.#change("PUT", user);
  }

  remove(user: string): Promise<Phrase | undefined> {
    return this.#change("DELETE", user);
  }

  stop(): void {
    for (const { subscription } of this.#watched.peek()?.values() ?? []) subscription.stop();
  }

  async #change(method: "PUT" | "DELETE", user: string): Promise<Phrase | undefined> {
    const outcome = await this.#adopt(() => this.#api.changeBuddy(method, user));
    if (outcome.ok) return undefined;
    if (outcome.status === 404) return (text) => text.noSuchUser(user);
    return (text) => (outcome.status === 0 ? text.unreachable : text.refused(outcome.cause));
  }

  async #adopt(request: () => Promise<Outcome<readonly Person[]>>): Promise<Outcome<unknown>> {
    const answered = this.#queue.then(request);
    this.#queue = answered;
    const outcome = await answered;
    if (!outcome.ok) return outcome;
    this.#directory.learn(outcome.value);
    const before = this.#watched.peek();
    const now = new Map(outcome.value.map(({ name }) => [name, before?.get(name) ?? this.#watch(name)]));
    for (const [user, { subscription }] of before ?? []) if (!now.has(user)) subscription.stop();
    this.#watched.value = now;
    return outcome;
  }

  #watch(user: string): Watched {
    const availability = signal(OFFLINE);
    const topic = { target: this.#line.uriOf(user), event: "presence", accept: PIDF_TYPE, turns: this.#turns };
    const subscription = new Subscription(this.#line, topic, {
      notified(body) {
        const document = readPidf(body);
        if (document.ok) availability.value = availabilityIn(document.value);
      },
      refused: () => (availability.value = OFFLINE),
    });
    return { availability, subscription };
  }
}
