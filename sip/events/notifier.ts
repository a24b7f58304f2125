import type { Dialog } from "../dialog/dialog.ts";
import type { Dialogs } from "../dialog/dialogs.ts";
import { committed, type RecordStore } from "../durable.ts";
import { accepts } from "../message/content.ts";
import { grantExpiry, requestedExpiry, type ExpiryLimits } from "../message/expiry.ts";
import { Refusal } from "../message/response.ts";
import { SetIndex } from "../set-index.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { SubscriptionCounts } from "./counts.ts";
import { parseEvent, type EventPackage, type EventType, type Feed, type TerminationReason } from "./package.ts";
import { Subscription, type SubscriptionParts, type SubscriptionRecord } from "./subscription.ts";

export interface NotifierOptions {
  readonly dialogs: Dialogs;
  readonly store: RecordStore<SubscriptionRecord> | undefined;
  readonly expiry: ExpiryLimits;
  /** For each subscriber. */
  readonly maxSubscriptions: number;
  /** For notifiers that share that limit. */
  readonly counts?: SubscriptionCounts | undefined;
}

/** Who asks for what, and in which dialog. */
export interface Watch {
  readonly resource: string;
  readonly subscriber: string;
  /** A dialog that the request came in, or our Contact for the one that it will make. */
  readonly dialog: Dialog | { readonly contact: string };
}

/** After a restart, this many watchers are told the state at a time, so that their answers fit our socket. */
const RESUMED_AT_ONCE = 200;
const RESUME_INTERVAL = 20;
const NOTHING: Feed = { next: () => undefined };
const REASONS: Readonly<Record<number, TerminationReason>> = { 401: "deactivated", 403: "rejected" };

/** Every subscription that we serve, whatever its event package (RFC 6665 §4.2). */
export class Notifier {
  readonly #options: NotifierOptions;
  readonly #packages = new Map<string, EventPackage>();
  readonly #byResource = new SetIndex<Subscription>();
  readonly #bySubscriber = new SetIndex<Subscription>();
  readonly #counts: SubscriptionCounts;
  readonly #steps: (() => void)[] = [];
  #accountOf: (subscriber: string) => string | undefined = () => undefined;

  readonly #removed = (subscription: Subscription): void => {
    const { event, resource, subscriber } = subscription.parts;
    this.#byResource.delete(`${event.name} ${resource}`, subscription);
    this.#bySubscriber.delete(subscriber, subscription);
    this.#counts.add(subscriber, -1);
  };

  readonly #paced = (step: () => void): void => {
    if (this.#steps.push(step) === 1) this.#pace();
  };

  constructor(options: NotifierOptions) {
    this.#options = options;
    this.#counts = options.counts ?? new SubscriptionCounts();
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
    const { contentType } = eventPackage;
    const terms = eventPackage.termsOf?.(transaction.request, watch.resource, watch.subscriber);
    const feed = terms instanceof Refusal ? terms : eventPackage.watch(watch.resource, watch.subscriber, terms);
    if (feed instanceof Refusal) return transaction.refuse(feed);
    const [type = contentType] = feed.contentType?.split(";") ?? [];
    if (!accepts(headers, type)) {
      return transaction.refuse(new Refusal(406, `Accept must include ${type}`, [["Accept", type]]));
    }
    const limits = this.#limitsFor(eventPackage);
    const expires = grantExpiry(requestedExpiry(headers, limits), limits);
    if (expires instanceof Refusal) return transaction.refuse(expires);
    // A subscription within a call's dialog is stored with that call, if at all.
    const store = "contact" in watch.dialog ? this.#options.store : undefined;
    const address = eventPackage.addressOf?.(watch.resource, watch.subscriber) ?? watch.resource;
    const parts = { address, event, contentType, feed, terms, limits, store };
    await this.#open(transaction, watch, parts)?.grant(transaction, expires);
  }

  /** Accepts a request that subscribes its sender without asking, as REFER does. False if it was refused. */
  imply(
    transaction: ServerTransaction,
    watch: Watch,
    implied: { event: EventType; contentType: string; feed: Feed; expires: number },
  ): boolean {
    const { event, contentType, feed, expires } = implied;
    const limits = this.#options.expiry;
    const subscription = this.#open(transaction, watch, {
      address: watch.resource,
      event,
      contentType,
      feed,
      limits,
      store: undefined,
    });
    subscription?.grant(transaction, expires).catch(this.#options.dialogs.endpoint.onFault);
    return subscription !== undefined;
  }

  /** Tells a resource's watchers to ask its feed for news. */
  changed(event: string, resource: string): void {
    for (const subscription of this.#byResource.get(`${event} ${resource}`)) subscription.flush();
  }

  end(event: string, resource: string, reason: TerminationReason): void {
    for (const subscription of this.#byResource.get(`${event} ${resource}`)) subscription.end(reason);
  }

  /** Ends everything that one subscriber watches. */
  dismiss(subscriber: string): void {
    for (const subscription of this.#bySubscriber.get(subscriber)) subscription.end("rejected");
  }

  /** Takes up the stored subscriptions. Every watcher gets the present state, since a change may have gone untold. */
  async restore(exists: (subscriber: string) => boolean): Promise<void> {
    const { store, dialogs } = this.#options;
    if (store === undefined) return;
    const steps: (() => void)[] = [];
    const stored = await store.load();
    const moved = new Set(stored.filter(({ record }) => record.resource !== undefined).map(({ key }) => key));
    for (const { address: storedUnder, key, record } of stored) {
      const event = parseEvent(record.event);
      const eventPackage = this.#packages.get(event?.name ?? "");
      const isLeftBehind = record.resource === undefined && moved.has(key);
      if (event === undefined || eventPackage === undefined || isLeftBehind) {
        void committed(store.delete(storedUnder, key));
        continue;
      }
      const { subscriber, terms, resource = storedUnder } = record;
      const account = this.#accountOf(subscriber);
      const isTheirs = exists(subscriber) && (record.account ?? account) === account;
      const feed = isTheirs ? eventPackage.watch(resource, subscriber, terms) : new Refusal(403);
      const address =
        feed instanceof Refusal ? storedUnder : (eventPackage.addressOf?.(resource, subscriber) ?? resource);
      if (address !== storedUnder) {
        void committed(store.put(address, key, { ...record, resource }).then(() => store.delete(storedUnder, key)));
      }
      const subscription = this.#add({
        address,
        dialog: dialogs.restore(record.dialog),
        event,
        contentType: eventPackage.contentType,
        resource,
        subscriber,
        account,
        feed: feed instanceof Refusal ? NOTHING : feed,
        terms,
        limits: this.#limitsFor(eventPackage),
        store,
      });
      subscription.restore(record);
      if (feed instanceof Refusal) steps.push(() => subscription.end(REASONS[feed.status] ?? "noresource"));
      else steps.push(() => subscription.resume());
    }
    for (const step of steps) this.#paced(step);
  }

  #limitsFor({ defaultExpires }: EventPackage): ExpiryLimits {
    const { expiry } = this.#options;
    return defaultExpires === undefined ? expiry : { ...expiry, default: Math.max(defaultExpires, expiry.min) };
  }

  #pace(): void {
    this.#options.dialogs.endpoint.clock.after(RESUME_INTERVAL, () => {
      const batch = this.#steps.splice(-RESUMED_AT_ONCE);
      if (this.#steps.length > 0) this.#pace();
      for (const step of batch) step();
    });
  }

  #open(
    transaction: ServerTransaction,
    { resource, subscriber, dialog: place }: Watch,
    parts: Pick<SubscriptionParts, "address" | "event" | "contentType" | "feed" | "terms" | "limits" | "store">,
  ): Subscription | undefined {
    const { dialogs, maxSubscriptions } = this.#options;
    let dialog: Dialog | Refusal;
    if (this.#counts.of(subscriber) >= maxSubscriptions) {
      dialog = new Refusal(403, `A user may have at most ${maxSubscriptions} subscriptions`);
    } else {
      dialog = "contact" in place ? dialogs.asServer(transaction, { ...place, user: subscriber }) : place;
    }
    const account = this.#accountOf(subscriber);
    if (!(dialog instanceof Refusal)) return this.#add({ ...parts, dialog, resource, subscriber, account });
    transaction.refuse(dialog);
    return undefined;
  }

  #add(parts: Omit<SubscriptionParts, "removed" | "paced">): Subscription {
    const subscription = new Subscription({ ...parts, removed: this.#removed, paced: this.#paced });
    this.#byResource.add(`${parts.event.name} ${parts.resource}`, subscription);
    this.#bySubscriber.add(parts.subscriber, subscription);
    this.#counts.add(parts.subscriber, 1);
    return subscription;
  }
}
