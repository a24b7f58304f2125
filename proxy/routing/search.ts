import { madeUpReply, parseSeconds, Refusal, type Cancellable, type Field, type Reply } from "../../sip/index.ts";
import { bestResponse } from "../best-response.ts";
import type { Binding } from "../binding.ts";
import type { Preferences } from "../preferences/index.ts";
import { meaningOf, type Destination, type Exchange, type Meaning, type RoutedRequest } from "./exchange.ts";
import { mayOffer } from "./outward.ts";
import { byPriority, contactOf, inOrder, ownDevice, replacedDevice, placesIn, registeredGroups } from "./places.ts";
import type { Explain, Group, Place } from "./places.ts";
import { ResponseContext, type Dial } from "./response-context.ts";
import { Scope } from "./scope.ts";
import { followScript, type Leg, type Router } from "./script-run.ts";
import { withEmbedded } from "./wishes.ts";

export interface SearchOptions {
  readonly exchange: Exchange;
  readonly request: RoutedRequest;
  /** Absent for a call from a trunk. */
  readonly caller: string | undefined;
  readonly preferences: Preferences;
  readonly dial: Dial;
  readonly upstream: (reply: Reply) => void;
  readonly explain?: Explain;
}

/** RFC 5393 §5.3.3. */
const MOST_BREADTH = 60;
/** Addresses that one request may be tried at, however scripts and redirections multiply them. */
const MOST_VISITS = 120;
/** A request that cannot be cancelled moves on this soon, so that its sender's 32 s cover several devices. */
const NON_INVITE_TURN = 4000;
/** It is answered by then with what there is, while its sender still listens. */
const NON_INVITE_DEADLINE = 30_000;
/** Longer than Timer I, within which a phone would take the next try for a merged request (§8.2.2.2). */
const QUEUE_RETRY = 6000;
const LONGEST_QUEUE = 180_000;
const NOTICED = new Set(["INVITE", "MESSAGE"]);
const NOT_OFFERED = new Refusal(403, "The call is redirected outside by someone who may not call there");

/** Finds a request its answer: through scripts, preferences, devices in their turn, and redirections (RFC 3261 §16.5). */
export class Search implements Cancellable, Router {
  readonly exchange: Exchange;
  readonly request: RoutedRequest;
  readonly told = new Set<string>();
  readonly #options: SearchOptions;
  readonly #disposition: Preferences["disposition"];
  readonly #context: ResponseContext;
  readonly #redirections = new Set<string>();
  /** Addresses that came from outside. A script that takes them up does not make them its owner's choice. */
  readonly #hearsay = new Set<string>();
  /** The devices and outside addresses that are being tried. */
  readonly #trying = new Set<Binding | string | undefined>();
  #visits = 0;

  constructor(options: SearchOptions) {
    const { request, dial, upstream, preferences } = options;
    this.exchange = options.exchange;
    this.request = request;
    this.#options = options;
    this.#disposition = preferences.disposition;
    this.#context = new ResponseContext(
      this.exchange.clock,
      request,
      dial,
      upstream,
      this.#disposition.cancel !== "no-cancel",
    );
  }

  get answered(): boolean {
    return this.#context.answered;
  }

  cancel(fields?: readonly Field[]): void {
    this.#context.scope.cancel(fields);
  }

  async run(): Promise<void> {
    const { request, exchange } = this;
    const { clock } = exchange;
    const context = this.#context;
    const invite = request.method === "INVITE";
    // An invitation is good for only so long (§13.2.1).
    const expires = invite ? parseSeconds(request.headers.get("expires")) : undefined;
    const expiry = expires ? clock.after(1000 * expires, () => this.cancel()) : undefined;
    const deadline = invite ? undefined : clock.after(NON_INVITE_DEADLINE, () => context.abandon());
    const queuedUntil = invite && this.#disposition.queue === "queue" ? clock.now() + LONGEST_QUEUE : 0;
    try {
      for (let repeated = false; ; repeated = true) {
        const replies = await this.#start(repeated);
        if (this.answered) return;
        const best = this.#best(replies);
        if (![486, 600].includes(best.status) || clock.now() >= queuedUntil) return await context.fail(best);
        await this.#waitInQueue();
      }
    } catch (error) {
      context.abandon();
      throw error;
    } finally {
      expiry?.cancel();
      deadline?.cancel();
    }
  }

  explain(leg: Leg, line: string): void {
    this.#options.explain?.("  ".repeat(leg.trail.length) + line);
  }

  refuse(leg: Leg, refusal: Refusal): Reply[] {
    this.explain(leg, `Fails with ${refusal.status}: ${refusal.cause}`);
    return [madeUpReply(this.request, refusal)];
  }

  redirect(leg: Leg, places: readonly Place[], status = 302): Reply[] {
    const offered = this.#offered(leg, places);
    if (offered.length === 0) return this.refuse(leg, NOT_OFFERED);
    this.explain(leg, `Redirects (${status}) to ${offered.map(({ url }) => url).join(", ")}`);
    const contacts = offered.map((place): Field => ["Contact", contactOf(place)]);
    return [madeUpReply(this.request, new Refusal(status, undefined, contacts))];
  }

  registrations(leg: Leg, user: string): Group[] {
    // Only what the user would notice may find out that they are there.
    const unnoticed = !NOTICED.has(this.request.method) || this.#disposition.proxy === "redirect";
    if (unnoticed && this.#hides(user)) return [];
    const explain = this.#options.explain && ((line: string): void => this.explain(leg, line));
    return registeredGroups(this.exchange, user, leg.wishes, explain);
  }

  /** Tries places as the caller asks (RFC 3841 §9.1), or else a group at a time. */
  route(leg: Leg, groups: readonly Group[]): Promise<Reply[]> | Reply[] {
    const { proxy, fork, parallel } = this.#disposition;
    if (proxy === "redirect" || (this.exchange.redirects && leg.trail.length > 0))
      return this.redirect(leg, inOrder(groups));
    if (fork === "no-fork") return this.ring(leg, [groups.flat().slice(0, 1)]);
    if (parallel === "parallel") return this.ring(leg, [groups.flat()]);
    return this.ring(leg, parallel === "sequential" ? groups.flat().map((place) => [place]) : groups);
  }

  /** Tries each group in turn, until one answers or declines for all (§16.7, step 5). */
  async ring(leg: Leg, groups: readonly Group[], turn = this.#turn()): Promise<Reply[]> {
    // A group that is wider than Max-Breadth goes in parts (RFC 5393 §5.3.3).
    const turns: Group[] = [];
    for (const group of groups) {
      for (let at = 0; at < group.length; at += leg.breadth) turns.push(group.slice(at, at + leg.breadth));
    }
    const replies: Reply[] = [];
    for (const [index, group] of turns.entries()) {
      if (leg.scope.cancelled || this.answered || replies.some(({ status }) => status >= 600)) break;
      const last = index === turns.length - 1;
      if (turns.length > 1) this.explain(leg, `Turn ${index + 1}${last ? "" : `, for up to ${turn / 1000} s`}:`);
      const scope = new Scope(leg.scope);
      const timer = last ? undefined : this.exchange.clock.after(turn, () => this.answered || scope.cancel());
      const shared = { ...leg, scope, breadth: Math.floor(leg.breadth / group.length) };
      await Promise.all(
        group.map(async (place) => {
          const outcome = await this.#visit(shared, place);
          const declined = outcome.find(({ status }) => status >= 600);
          if (declined !== undefined) scope.cancel([["Reason", `SIP;cause=${declined.status}`]]);
          replies.push(...outcome);
        }),
      );
      timer?.cancel();
    }
    return replies;
  }

  #hides(user: string): boolean {
    const { caller } = this.#options;
    return caller !== undefined && this.exchange.hidesFrom(user, caller);
  }

  #turn(): number {
    return this.request.method === "INVITE" ? this.exchange.ringTime : NON_INVITE_TURN;
  }

  #best(replies: readonly Reply[]): Reply {
    const { request } = this;
    if (this.#context.scope.cancelled && request.method === "INVITE") return madeUpReply(request, 487);
    if (replies.length > 0) return bestResponse(request, replies);
    return madeUpReply(request, new Refusal(482, "A redirection led nowhere new"));
  }

  #start(repeated: boolean): Promise<Reply[]> | Reply[] {
    const { caller, preferences, request } = this.#options;
    const stated = parseSeconds(this.request.headers.get("max-breadth"));
    const leg: Leg = {
      authority: caller,
      trail: [],
      scope: this.#context.scope,
      breadth: Math.min(stated ?? MOST_BREADTH, MOST_BREADTH),
      recurse: this.#disposition.recurse !== "no-recurse",
      scripted: false,
      repeated,
      wishes: { preferences, request },
    };
    this.#visits = 0;
    this.#redirections.clear();
    if (leg.breadth === 0) return this.refuse(leg, new Refusal(440, "Max-Breadth is 0"));
    const registered = replacedDevice(this.exchange, request);
    const plainly = (): Promise<Reply[]> | Reply[] => this.#visit(leg, { url: request.uri, priority: 1, registered });
    return caller === undefined ? plainly() : followScript(this, leg, caller, "outgoing", plainly);
  }

  #waitInQueue(): Promise<void> {
    this.#context.progress(madeUpReply(this.request, 182));
    return new Promise((resolve) => {
      const timer = this.exchange.clock.after(QUEUE_RETRY, resolve);
      this.#context.scope.onCancel(() => (timer.cancel(), resolve()));
    });
  }

  #visit(leg: Leg, place: Place): Promise<Reply[]> | Reply[] {
    if (leg.scope.cancelled) return [];
    if (++this.#visits > MOST_VISITS) return this.refuse(leg, new Refusal(482, "The request is forwarded too often"));
    const meaning = this.#meaning(leg, place);
    if (meaning instanceof Refusal) return this.refuse(leg, meaning);
    if (meaning.kind === "device" || meaning.kind === "outside") return this.#try(leg, meaning, place);
    // A room answers only those who call it themselves.
    if (meaning.kind === "room") return this.redirect(leg, [place]);
    return this.#user({ ...leg, wishes: withEmbedded(leg.wishes, place.url) }, meaning.name);
  }

  #meaning(leg: Leg, place: Place): Destination | Meaning | Refusal {
    return this.#registered(leg, place) ?? meaningOf(this.exchange, place.url, this.#authority(leg, place));
  }

  #authority({ authority }: Leg, { url }: Place): string | undefined {
    return this.#hearsay.has(url) ? undefined : authority;
  }

  #registered({ trail }: Leg, { url, registered }: Place): Destination | undefined {
    const owner = trail.at(-1);
    return registered ?? (owner === undefined ? undefined : ownDevice(this.exchange, owner, url));
  }

  #offered<P extends Place>(leg: Leg, places: readonly P[]): P[] {
    return places.filter((place) => {
      const between = { authority: this.#authority(leg, place), caller: this.#options.caller, trail: leg.trail };
      return mayOffer(this.exchange, between, place.url, this.#registered(leg, place));
    });
  }

  #user(outer: Leg, user: string): Promise<Reply[]> | Reply[] {
    // In a user's own script, their address stands for their devices (RFC 3880, figure 2).
    if (outer.scripted && outer.trail.at(-1) === user) return this.#devices(outer, user);
    if (outer.trail.includes(user))
      return this.refuse(outer, new Refusal(482, "The request was forwarded in a circle"));
    this.explain(outer, `To ${user}:`);
    const leg = { ...outer, authority: user, trail: [...outer.trail, user] };
    return followScript(this, leg, user, "incoming", () => this.#devices(leg, user));
  }

  #devices(leg: Leg, user: string): Promise<Reply[]> | Reply[] {
    const groups = this.registrations(leg, user);
    if (groups.length === 0) {
      const registered = this.exchange.bindings(user).length > 0 && !this.#hides(user);
      const cause = registered ? "No device fits the caller's preferences" : "The user has no device registered";
      return this.refuse(leg, new Refusal(480, cause));
    }
    const usable = groups
      .map((group) => group.filter((place) => this.#canTry(leg, place)))
      .filter(({ length }) => length);
    // A contact such as mailto: is of use only to the caller (§16.5).
    const redirects = usable.length === 0 || this.#disposition.proxy === "redirect" || this.exchange.redirects;
    return redirects ? this.redirect(leg, inOrder(groups)) : this.route({ ...leg, scripted: false }, usable);
  }

  #canTry(leg: Leg, place: Place): boolean {
    const meaning = this.#meaning(leg, place);
    return !(meaning instanceof Refusal) && meaning.kind !== "room";
  }

  /** Gives nothing for a destination that another branch is trying (§16.5). */
  async #try(leg: Leg, destination: Destination, { url }: Place): Promise<Reply[]> {
    const device = destination.kind === "device";
    const key = device ? destination.bindings[0] : destination.uri;
    if (this.#trying.has(key)) return [];
    this.explain(leg, `Rings ${url}${!device && destination.trunk !== undefined ? ` as ${destination.uri}` : ""}`);
    this.#trying.add(key);
    const reply = await this.#context.branch(destination, leg.breadth, leg.scope);
    this.#trying.delete(key);
    if (reply.status < 300 || reply.status >= 400) return [reply];
    // Whoever answered chose the contacts, and nobody outside has any permission.
    return this.#redirected({ ...leg, authority: device ? destination.user : undefined, scripted: false }, reply);
  }

  async #redirected(leg: Leg, reply: Reply): Promise<Reply[]> {
    const contacts = placesIn(reply);
    if (leg.authority === undefined) for (const { url } of contacts) this.#hearsay.add(url);
    if (!leg.recurse || reply.status > 302 || contacts.length === 0) {
      const offered = this.#offered(leg, contacts);
      if (offered.length === 0 && contacts.length > 0) return this.refuse(leg, NOT_OFFERED);
      reply.headers.remove("contact").addAll(offered.map(({ written }) => ["Contact", written]));
      return [reply];
    }

    // What we cannot try stays in the 3xx, for the caller to try in their own right (§16.7, step 4).
    const left = contacts.filter((place) => !this.#canTry(leg, place));
    const fresh = contacts.filter((place) => !left.includes(place) && !this.#redirections.has(place.url));
    for (const place of fresh) this.#redirections.add(place.url);
    const replies = await this.ring(leg, byPriority(fresh));
    const rest = left.length > 0 ? this.redirect(leg, left, reply.status) : [];
    // A contact that is withheld must not hide what became of the others.
    return [...replies, ...rest.filter(({ status }) => status < 400 || replies.length === 0)];
  }
}
