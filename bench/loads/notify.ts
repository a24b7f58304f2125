import { PIDF_TYPE, presenceWith, writePidf } from "../../sip/index.ts";
import type { Load } from "../trial.ts";
import { inTurn, pace, SET_UP_PACE } from "./pace.ts";
import type { Port } from "./port.ts";
import { callIdOf, content, cseqOf, header, responseTo, uriOf, type Text } from "./text.ts";

const MOST_NOTIFIES_UNDER_WAY = 1000;
const PRESENCE = "Event: presence\r\nExpires: 3600\r\n";
const stateOf = header("Subscription-State");
const etagOf = header("SIP-ETag");

/** A user, and those who watch them. */
export type Circle = readonly [presentity: string, watchers: readonly string[]];

/** Each user is watched by so many of those who follow, round the list. */
export function circlesAmong(users: readonly string[], watchersEach: number): Circle[] {
  const ring = [...users, ...users.slice(0, watchersEach)];
  return users.map((user, at) => [user, ring.slice(at + 1, at + 1 + watchersEach)]);
}

/** NOTIFYs that are due: one on each of some subscriptions, holding a note. */
interface Due {
  readonly note: string;
  readonly told: () => void;
}

interface Subscription {
  readonly watcher: string;
  /** Of the latest NOTIFY. */
  sequence: number;
  due: Due | undefined;
}

interface Presentity {
  readonly user: string;
  readonly subscriptions: Subscription[];
  etag?: string | undefined;
  changes: number;
  /** Known by this, which no other change has. */
  note: string;
  previous: Promise<void>;
}

/** Resolves when each has had its NOTIFY. */
function expectOn(subscriptions: readonly Subscription[], note: string, onTold?: () => void): Promise<void> {
  return new Promise((resolve) => {
    let untold = subscriptions.length;
    const told = (): void => {
      onTold?.();
      if (--untold === 0) resolve();
    };
    const due = { note, told };
    for (const subscription of subscriptions) subscription.due = due;
  });
}

/** Presence subscriptions, on which a NOTIFY that is not due is a fault. */
export class Audience {
  readonly #port: Port;
  readonly #presentities: Presentity[] = [];
  readonly #byCallId = new Map<string, Subscription>();

  constructor(port: Port) {
    this.#port = port;
    port.handlers.set("NOTIFY", (request) => this.#notified(request));
  }

  /** Resolves when every subscription has had its 2xx and its first NOTIFY. */
  async add(circles: readonly Circle[]): Promise<void> {
    const pairs = circles.flatMap(([user, watchers]) => {
      const presentity = { user, subscriptions: [], changes: 0, note: "", previous: Promise.resolve() };
      this.#presentities.push(presentity);
      return watchers.map((watcher): [Presentity, string] => [presentity, watcher]);
    });
    const turns = inTurn(pairs);
    const schedule = { ...SET_UP_PACE, count: pairs.length, signal: this.#port.signal };
    await pace(schedule, () => this.#subscribe(...turns.next().value));
  }

  /**
   * The presentities change status in turn, and an operation is one NOTIFY delivered. `onTold` gets the milliseconds
   * that each took from the first PUBLISH.
   */
  changes(notifiesPerSecond: number, onTold?: (milliseconds: number) => void): Load {
    const turns = inTurn(this.#presentities);
    const fanOut = this.#byCallId.size / this.#presentities.length;
    const perSecond = notifiesPerSecond / fanOut;
    const window = Math.ceil(MOST_NOTIFIES_UNDER_WAY / fanOut);
    const change = (): Promise<void> => {
      const presentity = turns.next().value;
      // Changes never overlap, so a server cannot merge two into one NOTIFY.
      return (presentity.previous = presentity.previous.then(() => this.#publish(presentity, onTold)));
    };
    return {
      run: async (seconds) => {
        const count = Math.ceil(seconds * perSecond);
        await pace({ count, perSecond, window, signal: this.#port.signal }, change);
        return { operations: count * fanOut };
      },
    };
  }

  /** Resolves when every watcher has been told the present state once more, as after a restart. */
  async toldAgain(): Promise<void> {
    const { signal } = this.#port;
    const failed = new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason as Error)));
    const told = this.#presentities.map(({ subscriptions, note }) => expectOn(subscriptions, note));
    await Promise.race([Promise.all(told), failed]);
  }

  async #subscribe({ user, subscriptions }: Presentity, watcher: string): Promise<void> {
    const port = this.#port;
    const leg = port.leg(watcher, user);
    const subscription = { watcher, sequence: -1, due: undefined };
    subscriptions.push(subscription);
    this.#byCallId.set(leg.callId, subscription);
    const told = expectOn([subscription], "");
    const rest = `Contact: ${port.contactOf(watcher)}\r\n${PRESENCE}Accept: ${PIDF_TYPE}\r\n${content()}`;
    await port.authenticated(leg, { method: "SUBSCRIBE", uri: uriOf(user), rest });
    await told;
  }

  async #publish(presentity: Presentity, onTold?: (milliseconds: number) => void): Promise<void> {
    const port = this.#port;
    const { user, etag, subscriptions } = presentity;
    const note = (presentity.note = `Change ${++presentity.changes} of ${user}.`);
    const body = writePidf(presenceWith(uriOf(user), presentity.changes % 2 === 0 ? "away" : "busy", { note }));
    const condition = etag === undefined ? "" : `SIP-If-Match: ${etag}\r\n`;
    const rest = `Contact: ${port.contactOf(user)}\r\n${PRESENCE}${condition}${content(PIDF_TYPE, body)}`;
    const started = performance.now();
    const told = expectOn(subscriptions, note, onTold && (() => onTold(performance.now() - started)));
    const reply = await port.authenticated(port.leg(user, user), { method: "PUBLISH", uri: uriOf(user), rest });
    presentity.etag = etagOf(reply);
    if (presentity.etag === undefined) throw new Error(`The 200 to the PUBLISH of ${user} has no SIP-ETag`);
    await told;
  }

  #notified(request: Text): void {
    const port = this.#port;
    const subscription = this.#byCallId.get(callIdOf(request) ?? "");
    if (subscription === undefined) return port.fail("A NOTIFY came for no subscription");
    port.send(responseTo(request, "200 OK"));
    const { watcher, due } = subscription;
    const sequence = Number.parseInt(cseqOf(request) ?? "");
    // A retransmission.
    if (sequence <= subscription.sequence) return;
    if (stateOf(request)?.startsWith("active") !== true) {
      return port.fail(`The subscription of ${watcher} is ${stateOf(request)}`);
    }
    if (due === undefined || !request.includes(due.note)) {
      return port.fail(`${watcher} got a NOTIFY that repeats or lacks the latest change`);
    }
    subscription.sequence = sequence;
    subscription.due = undefined;
    due.told();
  }
}
