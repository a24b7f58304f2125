import type { Timer } from "../clock.ts";
import type { Dialog, DialogState, Usage } from "../dialog/dialog.ts";
import { committed, type RecordStore } from "../durable.ts";
import { grantExpiry, requestedExpiry, secondsUntil, type ExpiryLimits } from "../message/expiry.ts";
import { Headers, type Field } from "../message/headers.ts";
import { isSuccess } from "../message/message.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { NOT_STORED, Refusal } from "../message/response.ts";
import type { Reply } from "../transaction/outgoing-request.ts";
import type { Peer } from "../transaction/paths.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { ORDINARY, type Condition } from "./condition.ts";
import {
  endsSubscription,
  namesEvent,
  type EventType,
  type Feed,
  type FeedOutlet,
  type TerminationReason,
} from "./package.ts";
import type { Pacer } from "./pacer.ts";

/** A stored subscription. Its CSeq and version are the ends of reserved ranges, so they are never behind. */
export interface SubscriptionRecord {
  readonly event: string;
  /** Absent when it is the address that the record is stored under. */
  readonly resource?: string | undefined;
  readonly subscriber: string;
  /** The id of the subscriber's account. Older records have none. */
  readonly account?: string | undefined;
  readonly expiresAt: number;
  readonly version: number;
  readonly dialog: DialogState;
  readonly terms?: unknown;
}

/** What subscriptions to one event have in common, and so share. */
export interface SubscriptionKind {
  readonly event: EventType;
  readonly contentType: string;
  readonly limits: ExpiryLimits;
  /** Absent for those that die with the process. */
  readonly store: RecordStore<SubscriptionRecord> | undefined;
  readonly drivesItself: boolean;
  readonly pacer: Pacer;
  readonly removed: (subscription: Subscription) => void;
}

export interface SubscriptionParts {
  readonly kind: SubscriptionKind;
  readonly dialog: Dialog;
  readonly resource: string;
  /** What it is stored under. */
  readonly address: string;
  readonly subscriber: string;
  readonly account: string | undefined;
  readonly feed: Feed;
  readonly terms: unknown;
}

/** How many NOTIFYs one write pays for. */
const RESERVED = 1000;
const FIRST_RETRY = 1000;
/** With doubling waits, a watcher has about two minutes to come back. */
const MOST_RETRIES = 7;

/** The notifier's side of one subscription (RFC 6665 §4.2). */
export class Subscription implements Usage, FeedOutlet {
  readonly kind: SubscriptionKind;
  readonly dialog: Dialog;
  readonly resource: string;
  readonly subscriber: string;
  readonly terms: unknown;
  /** Its neighbours among its subscriber's subscriptions. */
  older: Subscription | undefined;
  newer: Subscription | undefined;
  readonly #address: string;
  readonly #account: string | undefined;
  readonly #feed: Feed;
  /** 0 until it has been accepted or restored, which opens its feed. */
  #expiresAt = 0;
  #expiry: Timer | undefined;
  #version = 0;
  /** The last CSeq that the stored record covers. */
  #reservedUntil = 0;
  #writes = 0;
  /** The NOTIFY whose answer we await. */
  #inFlight: { readonly to: Peer } | undefined;
  /** The whole state is owed, whether or not anything has changed. */
  #full = true;
  #condition = ORDINARY;

  constructor(parts: SubscriptionParts) {
    this.kind = parts.kind;
    this.dialog = parts.dialog;
    this.resource = parts.resource;
    this.subscriber = parts.subscriber;
    this.terms = parts.terms;
    this.#address = parts.address;
    this.#account = parts.account;
    this.#feed = parts.feed;
    parts.dialog.use(this);
  }

  get isFetch(): boolean {
    return this.#condition.isFetch;
  }

  claims({ method, headers }: ParsedRequest): boolean {
    return method === "SUBSCRIBE" && namesEvent(headers, this.kind.event);
  }

  /** A refresh, or with an expiry of 0 an unsubscription (§4.2.1.4). */
  async receive(transaction: ServerTransaction): Promise<void> {
    if (this.#condition.ending !== undefined || this.#condition.leaving || this.#lapsedWhileDown)
      return void transaction.reply(481);
    const { request } = transaction;
    const { limits } = this.kind;
    const expires =
      this.#feed.refuseRefresh?.(request) ?? grantExpiry(requestedExpiry(request.headers, limits), limits);
    if (expires instanceof Refusal) transaction.refuse(expires);
    else await this.grant(transaction, expires);
  }

  /** Commits the new expiry, answers, and notifies. */
  async grant(transaction: ServerTransaction, expires: number): Promise<void> {
    const { dialog } = this;
    const { store } = this.kind;
    const expiresAt = dialog.endpoint.clock.now() + 1000 * expires;
    const first = this.#expiresAt === 0;
    this.#expiry?.cancel();
    this.#note("leaving", expires === 0);
    if (store !== undefined && (expires > 0 || !first)) {
      const target = dialog.targetAfter(transaction.request.contacts[0]);
      const write = expires > 0 ? this.#save(store, expiresAt, target) : store.delete(this.#address, this.#key());
      const stored = await this.#holdFor(write);
      if (this.#condition.removed) return void transaction.reply(481);
      if (!stored) {
        if (expires === 0) this.#note("leaving", false);
        transaction.refuse(NOT_STORED);
        return first ? this.#remove() : this.#runUntil(this.#expiresAt);
      }
    }
    const granted: Field[] = transaction.request.method === "SUBSCRIBE" ? [["Expires", String(expires)]] : [];
    dialog.accept(transaction, [...granted, ...(this.#feed.fields ?? [])]);
    if (expires === 0) this.#note("ending", this.#condition.ending ?? "timeout");
    this.#full = true;
    this.#note("failures", 0);
    // No answer will come from where the watcher no longer is.
    if (this.#inFlight?.to !== dialog.state.peer) this.#inFlight = undefined;
    this.#stopRetrying();
    if (first) {
      this.#note("isFetch", expires === 0);
      this.#openFeed(expiresAt);
    }
    this.#runUntil(expiresAt);
  }

  /** Takes up a stored subscription. It sends nothing until `resume`, or a change. */
  restore({ expiresAt, version }: SubscriptionRecord): void {
    this.#version = version;
    this.#openFeed(expiresAt);
  }

  /** Starts the expiry of a restored subscription, and tells the watcher the state. */
  resume(): void {
    if (this.#expiry === undefined && this.#writes === 0) this.#runUntil(this.#expiresAt);
    else this.flush();
  }

  relocated(): void {
    this.#full = true;
    this.kind.pacer.add(this);
  }

  end(reason: TerminationReason): void {
    if (this.#condition.ending !== undefined || this.#condition.removed) return;
    this.#note("ending", reason);
    this.#full ||= reason === "timeout";
    this.#forget();
    this.#closeFeed();
    this.#stopRetrying();
    this.flush();
  }

  /** Sends what there is to send. While a NOTIFY is in flight or the peer is behind, changes merge into the next. */
  flush(): void {
    if (
      this.#inFlight !== undefined ||
      this.#condition.removed ||
      this.#writes > 0 ||
      this.#condition.retry !== undefined
    )
      return;
    const { dialog } = this;
    const { store, pacer } = this.kind;
    const feed = this.#feed;
    const ending = this.#condition.ending;
    if ((ending === undefined && this.#lapsedWhileDown) || feed.waiting === true) return;
    if (store !== undefined && ending === undefined && dialog.state.localSequence >= this.#reservedUntil) {
      return void this.#reserve(store).catch(dialog.endpoint.onFault);
    }
    if (dialog.endpoint.windows.holds(dialog.state.peer.flow, this)) return;
    const pending = feed.pending === true;
    this.#full ||= pending !== this.#condition.pending;
    const body = pending || ending === "rejected" ? undefined : this.#nextBody();
    if (body === undefined && !this.#full && ending === undefined) return;
    this.#full = false;
    this.#note("pending", pending);

    // A fetch lasts until all of the state has gone.
    const last = ending !== undefined && !(this.isFetch && body !== undefined && feed.unfinished === true);
    const standing = pending ? "pending" : "active";
    const left = secondsUntil(this.#expiresAt, dialog.endpoint.clock.now());
    const lines = this.#linesFor(last ? `terminated;reason=${ending}` : `${standing};expires=${left}`, body);
    if (last) {
      dialog.sendLast("NOTIFY", lines, body);
      return this.#remove();
    }
    const sent = (this.#inFlight = { to: dialog.state.peer });
    dialog.send(dialog.build("NOTIFY", lines, body), (reply) => {
      if (reply.status < 200) return;
      pacer.unanswered--;
      if (this.#inFlight === sent) this.#replied(reply);
    });
    pacer.unanswered++;
  }

  #note<Key extends keyof Condition>(key: Key, value: Condition[Key]): void {
    if (this.#condition[key] !== value) this.#condition = { ...this.#condition, [key]: value };
  }

  #linesFor(state: string, body: Buffer | undefined): string {
    const { event } = this.kind;
    const { spelling, fields, contentType = this.kind.contentType } = this.#feed;
    const name = spelling === undefined ? event.echo : spelling + event.echo.slice(event.name.length);
    let lines = `Event: ${name}\r\nSubscription-State: ${state}\r\n`;
    if (fields !== undefined) lines += new Headers(fields).toString();
    return body === undefined ? lines : `${lines}Content-Type: ${contentType}\r\n`;
  }

  /** It has only its end to tell, which `resume` brings. */
  get #lapsedWhileDown(): boolean {
    return this.#expiry === undefined && this.#expiresAt <= this.dialog.endpoint.clock.now();
  }

  #nextBody(): Buffer | undefined {
    const feed = this.#feed;
    const overUdp = this.dialog.state.peer.flow.protocol === "UDP";
    // Starting over in the middle of a long state would never end, with a watcher that refuses every body.
    const startOver = this.#condition.missed && !this.#full && feed.unfinished !== true;
    let body = feed.next(this.#full, this.#version + 1, overUdp);
    if (body === undefined) return undefined;
    if (startOver) body = feed.next(true, this.#version + 1, overUdp);
    if (startOver || this.#full) this.#note("missed", false);
    this.#version++;
    return body;
  }

  #openFeed(expiresAt: number): void {
    this.#expiresAt = expiresAt;
    this.#feed.opened?.(this);
  }

  #closeFeed(): void {
    if (this.#expiresAt === 0 || this.#condition.feedClosed) return;
    this.#note("feedClosed", true);
    this.#feed.closed?.(this.#condition.ending ?? "timeout");
  }

  #replied({ status }: Reply): void {
    if (this.#condition.removed) return;
    this.#inFlight = undefined;
    // A watcher that has refreshed since this NOTIFY left is there after all, and is owed another.
    const gone = status === 408 && !this.#full && this.#writes === 0;
    if (gone || endsSubscription(status)) return this.#drop();
    if (isSuccess(status)) this.#note("failures", 0);
    else if (status >= 500 && this.#condition.ending === undefined) return this.#tryAgain();
    else this.#note("missed", true);
    this.flush();
  }

  /** For a watcher that is overloaded or has lost its connection, and for a store that is away. */
  #tryAgain(): void {
    const { failures } = this.#condition;
    if (failures === MOST_RETRIES) return this.end("deactivated");
    this.#full = true;
    const retry = this.dialog.endpoint.clock.after(FIRST_RETRY * 2 ** failures, () => {
      this.#note("retry", undefined);
      this.flush();
    });
    this.#note("failures", failures + 1);
    this.#note("retry", retry);
  }

  #stopRetrying(): void {
    this.#condition.retry?.cancel();
    this.#note("retry", undefined);
  }

  #runUntil(expiresAt: number): void {
    if (this.#condition.removed) return;
    const { clock } = this.dialog.endpoint;
    this.#expiresAt = expiresAt;
    this.#expiry?.cancel();
    if (expiresAt <= clock.now()) this.end("timeout");
    else this.#expiry = this.#timeExpiry();
    this.flush();
  }

  #timeExpiry(): Timer {
    const { clock } = this.dialog.endpoint;
    return clock.after(this.#expiresAt - clock.now(), this.#lapse.bind(this));
  }

  /** It is bound for its timer, which takes half the memory of a closure. */
  #lapse(): void {
    this.end("timeout");
  }

  async #reserve(store: RecordStore<SubscriptionRecord>): Promise<void> {
    // A change may come before `resume`, which takes a write under way for a refresh that will start the expiry.
    this.#expiry ??= this.#timeExpiry();
    const stored = await this.#holdFor(this.#save(store, this.#expiresAt));
    if (stored || this.#condition.ending !== undefined) this.flush();
    else if (!this.#condition.removed) this.#tryAgain();
  }

  /** Nothing is sent while a write is under way, so a NOTIFY never runs ahead of its 200 or its reservation. */
  async #holdFor(write: Promise<void>): Promise<boolean> {
    this.#writes++;
    this.kind.pacer.writes++;
    const stored = await committed(write);
    this.kind.pacer.writes--;
    this.#writes--;
    return stored;
  }

  async #save(store: RecordStore<SubscriptionRecord>, expiresAt: number, target?: string): Promise<void> {
    const { dialog, subscriber, resource, terms } = this;
    const localSequence = dialog.state.localSequence + RESERVED;
    await store.put(this.#address, this.#key(), {
      event: this.kind.event.echo,
      resource: resource === this.#address ? undefined : resource,
      subscriber,
      account: this.#account,
      terms,
      expiresAt,
      version: this.#version + RESERVED,
      dialog: { ...dialog.state, localSequence, remoteTarget: target ?? dialog.state.remoteTarget },
    });
    this.#reservedUntil = localSequence;
  }

  #key(): string {
    return this.dialog.state.localTag;
  }

  /** If this write fails, the record is ended again at the next start. */
  #forget(): void {
    const { store } = this.kind;
    if (store !== undefined) void committed(store.delete(this.#address, this.#key()));
  }

  #drop(): void {
    if (this.#condition.ending === undefined) this.#forget();
    this.#remove();
  }

  #remove(): void {
    if (this.#condition.removed) return;
    this.#note("removed", true);
    this.#expiry?.cancel();
    this.#stopRetrying();
    this.dialog.release(this);
    this.kind.removed(this);
    this.#closeFeed();
  }
}
