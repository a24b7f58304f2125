// Presence among phones that use different nodes. Unlike `Audience`, it also watches through lists.
import { PIDF_TYPE, presenceWith, RESOURCE_LISTS_TYPE, writePidf } from "../../sip/index.ts";
import type { Load } from "../trial.ts";
import type { Circle } from "./notify.ts";
import { inTurn, pace, SET_UP_PACE } from "./pace.ts";
import type { Port } from "./port.ts";
import { callIdOf, content, cseqOf, header, responseTo, uriOf, type Text } from "./text.ts";

const WINDOW = 50;
const TERMS = "Event: presence\r\nExpires: 3600\r\n";
const AS_LIST =
  "Supported: eventlist\r\nRequire: recipient-list-subscribe\r\nContent-Disposition: recipient-list\r\n" +
  `Accept: multipart/related, application/rlmi+xml, ${PIDF_TYPE}\r\n`;
const NOTES = /Change \d+ of [\w-]+\./g;
/** Stands for the first NOTIFY among the notes that are due. */
const FIRST = "";
const stateOf = header("Subscription-State");
const etagOf = header("SIP-ETag");

interface Subscription {
  /** Of the latest NOTIFY. */
  sequence: number;
  /** By note. */
  readonly due: Map<string, () => void>;
}

interface Presentity {
  readonly user: string;
  readonly port: Port;
  readonly subscriptions: Subscription[];
  condition: string;
  changes: number;
  previous: Promise<void>;
}

function expectOn({ due }: Subscription, note: string): Promise<void> {
  return new Promise((resolve) => due.set(note, resolve));
}

function listOf(members: readonly Presentity[]): string {
  const entries = members.map(({ user }) => `<entry uri="${uriOf(user)}"/>`).join("");
  const xml = `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>${entries}</list></resource-lists>`;
  return AS_LIST + content(RESOURCE_LISTS_TYPE, xml);
}

/** Publishers and subscriptions take the ports in turn. A change that comes twice, or to the wrong watcher, is a fault. */
export class SpreadAudience {
  readonly #ports: Generator<Port, never>;
  readonly #signal: AbortSignal;
  readonly #presentities: Presentity[] = [];
  readonly #byCallId = new Map<string, Subscription>();

  constructor(ports: readonly Port[]) {
    this.#ports = inTurn(ports);
    this.#signal = AbortSignal.any(ports.map(({ signal }) => signal));
    for (const port of ports) port.handlers.set("NOTIFY", (request) => this.#notified(port, request));
  }

  /** A subscription for each watcher of each user. */
  async watchSingly(circles: readonly Circle[]): Promise<void> {
    const pairs = circles.flatMap(([user, watchers]) => {
      const presentity = this.#add(user);
      return watchers.map((watcher) => [watcher, presentity] as const);
    });
    await this.#forEach(pairs, ([watcher, one]) =>
      this.#subscribe(watcher, one.user, [one], `Accept: ${PIDF_TYPE}\r\n${content()}`),
    );
  }

  /** One subscription for each watcher, to a list of all whom they watch (RFC 5367). */
  async watchByLists(circles: readonly Circle[]): Promise<void> {
    const lists = new Map<string, Presentity[]>();
    for (const [user, watchers] of circles) {
      const presentity = this.#add(user);
      for (const watcher of watchers) lists.set(watcher, [...(lists.get(watcher) ?? []), presentity]);
    }
    await this.#forEach([...lists], ([watcher, members]) => this.#subscribe(watcher, "rls", members, listOf(members)));
  }

  /** The users change status in turn. An operation is one change delivered to one watcher. */
  changes(perSecond: number): Load {
    const turns = inTurn(this.#presentities);
    return {
      run: async (seconds) => {
        let operations = 0;
        await pace({ count: Math.ceil(seconds * perSecond), perSecond, window: WINDOW, signal: this.#signal }, () => {
          const presentity = turns.next().value;
          operations += presentity.subscriptions.length;
          return (presentity.previous = presentity.previous.then(() => this.#publish(presentity)));
        });
        return { operations };
      },
    };
  }

  #add(user: string): Presentity {
    const port = this.#ports.next().value;
    const presentity = { user, port, subscriptions: [], condition: "", changes: 0, previous: Promise.resolve() };
    this.#presentities.push(presentity);
    return presentity;
  }

  #forEach<T>(items: readonly T[], operation: (item: T) => Promise<void>): Promise<void> {
    const turns = inTurn(items);
    return pace({ ...SET_UP_PACE, window: WINDOW, count: items.length, signal: this.#signal }, () =>
      operation(turns.next().value),
    );
  }

  async #subscribe(watcher: string, target: string, members: readonly Presentity[], end: string): Promise<void> {
    const port = this.#ports.next().value;
    const leg = port.leg(watcher, target);
    const subscription: Subscription = { sequence: -1, due: new Map() };
    for (const { subscriptions } of members) subscriptions.push(subscription);
    this.#byCallId.set(leg.callId, subscription);
    const rest = `Contact: ${port.contactOf(watcher)}\r\n${TERMS}${end}`;
    await Promise.all([
      expectOn(subscription, FIRST),
      port.authenticated(leg, { method: "SUBSCRIBE", uri: uriOf(target), rest }),
    ]);
  }

  async #publish(presentity: Presentity): Promise<void> {
    const { user, port, subscriptions, condition } = presentity;
    const note = `Change ${++presentity.changes} of ${user}.`;
    const status = presentity.changes % 2 === 0 ? "away" : "busy";
    const rest = TERMS + condition + content(PIDF_TYPE, writePidf(presenceWith(uriOf(user), status, { note })));
    const [reply] = await Promise.all([
      port.authenticated(port.leg(user, user), { method: "PUBLISH", uri: uriOf(user), rest }),
      ...subscriptions.map((subscription) => expectOn(subscription, note)),
    ]);
    presentity.condition = `SIP-If-Match: ${etagOf(reply)}\r\n`;
  }

  #notified(port: Port, request: Text): void {
    const subscription = this.#byCallId.get(callIdOf(request) ?? "");
    if (subscription === undefined) return port.fail("A NOTIFY came for no subscription");
    port.send(responseTo(request, "200 OK"));
    const sequence = Number.parseInt(cseqOf(request) ?? "");
    // A retransmission.
    if (sequence <= subscription.sequence) return;
    subscription.sequence = sequence;
    if (stateOf(request)?.startsWith("active") !== true) return port.fail(`A subscription is ${stateOf(request)}`);
    const { due } = subscription;
    // A list's first NOTIFY does not wait long for members on other nodes, so one without a note may follow it.
    for (const note of due.has(FIRST) ? [FIRST] : new Set(request.match(NOTES))) {
      due.get(note)?.();
      if (!due.delete(note)) port.fail(`A watcher was told "${note}" twice, or was not to be told`);
    }
  }
}
