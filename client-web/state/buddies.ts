import { computed } from "@preact/signals";
import { PIDF_TYPE, type Lamp } from "../../sip/documents/index.ts";
import type { Api } from "../account/api.ts";
import type { Line } from "../signalling/line.ts";
import type { Phrase } from "../text/index.ts";
import { availabilityOf, type Availability, type Buddy } from "./buddy.ts";
import { BuddyOrder } from "./buddy-order.ts";
import { problemWith, type Directory } from "./directory.ts";
import { WatchedList, watchLamps } from "./watched-list.ts";

/** The buddy list that the server keeps. Its subscription says who is on it, so every tab follows an edit. */
export class Buddies {
  /** Absent until it has been loaded. */
  readonly list = computed<readonly Buddy[] | undefined>(() => {
    const statuses = this.#statuses.states.value;
    return statuses && this.#order.revise(statuses, this.#lamps.states.value, (user) => this.#directory.nameOf(user));
  });
  readonly problem = computed<Phrase | undefined>(() => {
    const status = this.#statuses.refusal.value;
    return status === undefined ? undefined : (text) => text.presence.listRefused(status);
  });
  readonly #api: Api;
  readonly #directory: Directory;
  readonly #statuses: WatchedList<Availability>;
  readonly #lamps: WatchedList<Lamp>;
  readonly #order = new BuddyOrder();

  constructor(api: Api, line: Line, directory: Directory) {
    this.#api = api;
    this.#directory = directory;
    this.#statuses = new WatchedList(
      line,
      { event: "presence", accept: PIDF_TYPE },
      { read: availabilityOf, learn: (people) => directory.learn(people) },
    );
    this.#lamps = watchLamps(line);
  }

  has(user: string): boolean {
    return this.#statuses.states.value?.has(user) === true;
  }

  retry(): void {
    for (const list of [this.#statuses, this.#lamps]) void list.refresh();
  }

  /** Gives what went wrong, if anything did. */
  async add(user: string): Promise<Phrase | undefined> {
    return problemWith(await this.#api.changeBuddy("PUT", user), user);
  }

  async remove(user: string): Promise<Phrase | undefined> {
    return problemWith(await this.#api.changeBuddy("DELETE", user), user);
  }

  stop(): void {
    this.#statuses.stop();
    this.#lamps.stop();
  }
}
