import { PIDF_TYPE, presenceWith, Subscriber, writePidf, type Field } from "../../sip/index.ts";
import { uriOf } from "../../test/support/virtual/device.ts";
import type { Load } from "../trial.ts";
import { inTurn, pace } from "./pace.ts";
import type { Phones } from "./phones.ts";

const SUBSCRIPTIONS_PER_SECOND = 2000;
const MOST_NOTIFIES_UNDER_WAY = 1000;
const PRESENCE: readonly Field[] = [
  ["Event", "presence"],
  ["Expires", "3600"],
];

export interface Audience {
  readonly presentities: readonly string[];
  /** Shared out evenly: each watches one presentity. */
  readonly watchers: readonly string[];
}

/** A status change on its way, known by a note that no other change has. */
interface Change {
  readonly note: string;
  readonly untold: Set<string>;
  readonly delivered: () => void;
}

class Presentity {
  readonly #phones: Phones;
  readonly #user: string;
  readonly #watchers = new Set<string>();
  #etag: string | undefined;
  #changes = 0;
  #change: Change | undefined;
  #previous: Promise<void> = Promise.resolve();

  constructor(phones: Phones, user: string) {
    this.#phones = phones;
    this.#user = user;
  }

  /** Resolves with the watcher's first NOTIFY. */
  watchedBy(watcher: string): Promise<void> {
    const phones = this.#phones;
    const request = phones.build("SUBSCRIBE", watcher, this.#user, [...PRESENCE, ["Accept", PIDF_TYPE]]);
    return new Promise((resolve, reject) => {
      new Subscriber(phones.dialogs, phones.sendAs(watcher), request, {
        notified: ({ body }) => {
          if (this.#watchers.has(watcher)) return this.#told(watcher, body);
          this.#watchers.add(watcher);
          resolve();
        },
        ended: (reason) => {
          const cause = `The subscription of ${watcher} ended: ${reason}`;
          phones.fail(cause);
          reject(new Error(cause));
        },
      });
    });
  }

  /** Resolves when every watcher has the change. Changes never overlap, so a server cannot merge two into one NOTIFY. */
  change(): Promise<void> {
    return (this.#previous = this.#previous.then(() => this.#publish()));
  }

  async #publish(): Promise<void> {
    const user = this.#user;
    const note = `Change ${++this.#changes} of ${user}.`;
    const delivery = new Promise<void>((delivered) => {
      this.#change = { note, untold: new Set(this.#watchers), delivered };
    });
    const body = writePidf(presenceWith(uriOf(user), this.#changes % 2 === 0 ? "away" : "busy", { note }));
    const fields: Field[] = [...PRESENCE, ["Content-Type", PIDF_TYPE]];
    if (this.#etag !== undefined) fields.push(["SIP-If-Match", this.#etag]);
    const reply = await this.#phones.request(user, this.#phones.build("PUBLISH", user, user, fields, body));
    this.#etag = reply.headers.get("sip-etag");
    if (this.#etag === undefined) throw new Error(`The 200 to the PUBLISH of ${user} has no SIP-ETag`);
    await delivery;
  }

  #told(watcher: string, body: Buffer): void {
    const change = this.#change;
    if (change === undefined || !body.includes(change.note) || !change.untold.delete(watcher)) {
      this.#phones.fail(`${watcher} got a NOTIFY that repeats or lacks the latest change of ${this.#user}`);
    } else if (change.untold.size === 0) {
      change.delivered();
    }
  }
}

/** Subscribes every watcher. The presentities then change status in turn, and an operation is one NOTIFY delivered. */
export async function notifyLoad(phones: Phones, audience: Audience, notifiesPerSecond: number): Promise<Load> {
  const { signal } = phones;
  const presentities = inTurn(audience.presentities.map((user) => new Presentity(phones, user)));
  const watchers = inTurn(audience.watchers);
  const subscribing = { count: audience.watchers.length, perSecond: SUBSCRIPTIONS_PER_SECOND, window: 100, signal };
  await pace(subscribing, () => presentities.next().value.watchedBy(watchers.next().value));

  const fanOut = audience.watchers.length / audience.presentities.length;
  const perSecond = notifiesPerSecond / fanOut;
  const window = Math.ceil(MOST_NOTIFIES_UNDER_WAY / fanOut);
  return {
    async run(seconds) {
      const count = Math.ceil(seconds * perSecond);
      await pace({ count, perSecond, window, signal }, () => presentities.next().value.change());
      return { operations: count * fanOut };
    },
  };
}
