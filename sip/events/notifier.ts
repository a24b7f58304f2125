import { pause } from "../clock.ts";
import { detached } from "../detached.ts";
import type { Dialog } from "../dialog/dialog.ts";
import type { Dialogs } from "../dialog/dialogs.ts";
import { isAlike, shareWith } from "../dialog/state.ts";
import { committed, type RecordStore, type StoredRecord } from "../durable.ts";
import { accepts } from "../message/content.ts";
import { grantExpiry, requestedExpiry, type ExpiryLimits } from "../message/expiry.ts";
import { Refusal } from "../message/response.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { parseEvent, type EventPackage, type EventType, type Feed, type TerminationReason } from "./package.ts";
import { Pacer, type Resumable } from "./pacer.ts";
import {
  Subscription,
  type SubscriptionKind,
  type SubscriptionParts,
  type SubscriptionRecord,
} from "./subscription.ts";
import { Subscriptions } from "./subscriptions.ts";

export interface NotifierOptions {
  readonly dialogs: Dialogs;
  readonly store: RecordStore<SubscriptionRecord> | undefined;
  readonly expiry: ExpiryLimits;
  /** For each subscriber. */
  readonly maxSubscriptions: number;
  /** The notifiers of this process, this one included. They share that limit, and keep one pace. */
  readonly all?: (() => readonly Notifier[]) | undefined;
}

/** Who asks for what, and in which dialog. */
export interface Watch {
  readonly resource: string;
  readonly subscriber: string;
  /** A dialog that the request came in, or our Contact for the one that it will make. */
  readonly dialog: Dialog | { readonly contact: string };
}

/** Other work gets its turn after so many have been restored. */
const RESTORED_AT_ONCE = 2000;
const NOTHING: Feed = { next: () => undefined };
const REASONS: Readonly<Record<number, TerminationReason>> = { 401: "deactivated", 403: "rejected" };

/** Every subscription that we serve, whatever its event package (RFC 6665 §4.2). */
export class Notifier {
  readonly #options: NotifierOptions;
  readonly #packages = new Map<string, EventPackage>();
  /** By package, for the subscriptions that are stored and name their event plainly, as nearly all do. */
  readonly #usualKinds = new Map<EventPackage, SubscriptionKind>();
  readonly #subscriptions = new Subscriptions();
  readonly #all: () => readonly Notifier[];
  readonly #pacer: Pacer;
  #accountOf: (subscriber: string) => string | undefined = () => undefined;

  readonly #removed = (subscription: Subscription): void => this.#subscriptions.delete(subscription);

  constructor(options: NotifierOptions) {
    this.#options = options;
    this.#all = options.all ?? (() => [this]);
    this.#pacer = new Pacer(options.dialogs.endpoint, () => this.#all().map((notifier) => notifier.#pacer));
  }

  /** The value of Allow-Events. */
  get allowEvents(): string {
    return [...this.#packages.keys()].join(", ");
  }

  serve(eventPackage: EventPackage): void {
    this.#packages.set(eventPackage.name, eventPackage);
  }

  /** Keeps a stored subscription from passing to a later account of its subscriber's name. */
  tellAccountsBy(accountOf: (subscriber: string) => string | undefined): void {
    this.#accountOf = accountOf;
  }

  /** Takes a SUBSCRIBE for a new subscription (§4.2.1.1). */
  async subscribe(transaction: ServerTransaction, watch: Watch): Promise<void> {
    const { headers } = transaction.request;
    const event = parseEvent(headers.get("event"));
    // Only a REFER makes such a subscription (RFC 3515 §2.4.4).
    if (event?.name === "refer") return transaction.refuse(new Refusal(403, "No such REFER is in progress"));
    const eventPackage = this.#packages.get(event?.name ?? "");
    if (event === undefined || eventPackage === undefined) {
      return transaction.refuse(new Refusal(489, undefined, [["Allow-Events", this.allowEvents]]));
    }
    const [resource, subscriber] = [detached(watch.resource), this.#shared(watch.subscriber)];
    const terms = eventPackage.termsOf?.(transaction.request, resource, subscriber);
    const feed = terms instanceof Refusal ? terms : eventPackage.watch(resource, subscriber, terms);
    if (feed instanceof Refusal) return transaction.refuse(feed);
    const [type = eventPackage.contentType] = feed.contentType?.split(";") ?? [];
    if (!accepts(headers, type)) {
      return transaction.refuse(new Refusal(406, `Accept must include ${type}`, [["Accept", type]]));
    }
    // A subscription within a call's dialog is stored with that call, if at all.
    const kind = this.#kindOf(eventPackage, event, "contact" in watch.dialog);
    const expires = grantExpiry(requestedExpiry(headers, kind.limits), kind.limits);
    if (expires instanceof Refusal) return transaction.refuse(expires);
    const dialog = this.#dialogFor(transaction, watch.dialog, subscriber);
    if (dialog instanceof Refusal) return transaction.refuse(dialog);
    const address = eventPackage.addressOf?.(resource, subscriber) ?? resource;
    const account = this.#accountOf(subscriber);
    await this.#add({ kind, dialog, resource, address, subscriber, account, feed, terms }).grant(transaction, expires);
  }

  /** Accepts a request that subscribes its sender without asking, as REFER does. False if it was refused. */
  imply(
    transaction: ServerTransaction,
    watch: Watch,
    implied: { event: EventType; contentType: string; feed: Feed; expires: number },
  ): boolean {
    const { event, contentType, feed, expires } = implied;
    const { resource, subscriber } = watch;
    const dialog = this.#dialogFor(transaction, watch.dialog, subscriber);
    if (dialog instanceof Refusal) {
      transaction.refuse(dialog);
      return false;
    }
    const kind = this.#newKind({ contentType }, event, false);
    const parts = { kind, dialog, resource, address: resource, subscriber, account: undefined, feed, terms: undefined };
    this.#add(parts).grant(transaction, expires).catch(dialog.endpoint.onFault);
    return true;
  }

  /** Tells a resource's watchers to ask its feed for news. */
  changed(event: string, resource: string): void {
    for (const subscription of this.#subscriptions.to(event, resource)) subscription.flush();
  }

  end(event: string, resource: string, reason: TerminationReason): void {
    for (const subscription of this.#subscriptions.to(event, resource)) subscription.end(reason);
  }

  /** Ends everything that one subscriber watches. */
  dismiss(subscriber: string): void {
    for (const subscription of this.#subscriptions.of(subscriber)) subscription.end("rejected");
  }

  /** Takes up the stored subscriptions. Every watcher gets the present state, since a change may have gone untold. */
  async restore(exists: (subscriber: string) => boolean): Promise<void> {
    const { store, dialogs } = this.#options;
    if (store === undefined) return;
    const stored = await store.load();
    const moved = new Set(stored.filter(({ record }) => record.resource !== undefined).map(({ key }) => key));
    const steps: Resumable[] = [];
    let count = 0;
    for (const one of stored) {
      // A crash may have come between the two writes of a move.
      const step =
        one.record.resource === undefined && moved.has(one.key) ? undefined : this.#takeUp(store, one, exists);
      if (step === undefined) void committed(store.delete(one.address, one.key));
      else steps.push(step);
      if (++count % RESTORED_AT_ONCE === 0) await pause(dialogs.endpoint.clock, 0);
    }
    for (const step of steps) this.#pacer.add(step);
  }

  /** What its watcher is to be told, or nothing if its event is no longer served. */
  #takeUp(
    store: RecordStore<SubscriptionRecord>,
    { address: storedUnder, key, record }: StoredRecord<SubscriptionRecord>,
    exists: (subscriber: string) => boolean,
  ): Resumable | undefined {
    const event = parseEvent(record.event);
    const eventPackage = this.#packages.get(event?.name ?? "");
    if (event === undefined || eventPackage === undefined) return undefined;
    const { terms, resource = storedUnder } = record;
    const subscriber = this.#shared(record.subscriber);
    const account = this.#accountOf(subscriber);
    const isTheirs = exists(subscriber) && (record.account ?? account) === account;
    const outcome = isTheirs ? eventPackage.watch(resource, subscriber, terms) : new Refusal(403);
    const isRefused = outcome instanceof Refusal;
    const address = isRefused ? storedUnder : (eventPackage.addressOf?.(resource, subscriber) ?? resource);
    if (address !== storedUnder) {
      void committed(store.put(address, key, { ...record, resource }).then(() => store.delete(storedUnder, key)));
    }
    const kind = this.#kindOf(eventPackage, event, true);
    const dialog = this.#options.dialogs.restore(record.dialog);
    const feed = isRefused ? NOTHING : outcome;
    const subscription = this.#add({ kind, dialog, resource, address, subscriber, account, feed, terms });
    subscription.restore(record);
    return isRefused ? { resume: () => subscription.end(REASONS[outcome.status] ?? "noresource") } : subscription;
  }

  #kindOf(eventPackage: EventPackage, event: EventType, isStored: boolean): SubscriptionKind {
    if (!isStored || event.echo !== eventPackage.name) return this.#newKind(eventPackage, event, isStored);
    const kind = this.#usualKinds.get(eventPackage) ?? this.#newKind(eventPackage, event, isStored);
    this.#usualKinds.set(eventPackage, kind);
    return kind;
  }

  #newKind(
    {
      contentType,
      defaultExpires,
      drivesItself = false,
    }: Pick<EventPackage, "contentType" | "defaultExpires" | "drivesItself">,
    event: EventType,
    isStored: boolean,
  ): SubscriptionKind {
    const { expiry } = this.#options;
    const limits = defaultExpires === undefined ? expiry : { ...expiry, default: Math.max(defaultExpires, expiry.min) };
    const store = isStored ? this.#options.store : undefined;
    return { event, contentType, limits, store, drivesItself, pacer: this.#pacer, removed: this.#removed };
  }

  #dialogFor(transaction: ServerTransaction, place: Watch["dialog"], subscriber: string): Dialog | Refusal {
    const { dialogs, maxSubscriptions } = this.#options;
    const count = this.#all().reduce((sum, notifier) => sum + notifier.#subscriptions.countOf(subscriber), 0);
    if (count >= maxSubscriptions) {
      return new Refusal(403, `A user may have at most ${maxSubscriptions} subscriptions`);
    }
    return "contact" in place ? dialogs.asServer(transaction, { user: subscriber, ...place }) : place;
  }

  /** The one copy of a subscriber's name that all their subscriptions keep. */
  #shared(subscriber: string): string {
    return this.#subscriptions.newestOf(subscriber)?.subscriber ?? detached(subscriber);
  }

  #add(parts: { -readonly [Key in keyof SubscriptionParts]: SubscriptionParts[Key] }): Subscription {
    const sibling = this.#subscriptions.newestOf(parts.subscriber);
    if (sibling !== undefined) {
      shareWith(sibling.dialog.state, parts.dialog.state);
      if (isAlike(sibling.terms, parts.terms)) parts.terms = sibling.terms;
    }
    const subscription = new Subscription(parts);
    this.#subscriptions.add(subscription);
    return subscription;
  }
}
