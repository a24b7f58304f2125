import {
  SetIndex,
  type CallReport,
  type Domain,
  type Endpoint,
  type ExpiryLimits,
  type ListLimits,
  type Notifier,
  type RecordStore,
} from "../sip/index.ts";
import { MemberWatches, serveBackEnd } from "./back-ends.ts";
import type { BackEndEnding, BackEndRequest, BackEnds, SightReport } from "./back-ends.ts";
import { Calls } from "./calls.ts";
import { Compositor } from "./compositor.ts";
import { Devices, type Registration } from "./devices.ts";
import type { Incarnations } from "./incarnations.ts";
import { Lamps } from "./lamps.ts";
import type { ListFeed } from "./list-feed.ts";
import { Presentities } from "./presentities.ts";
import { Privacy } from "./privacy.ts";
import { publishRules } from "./rules-request.ts";
import { topicPackage } from "./topic-package.ts";
import { veilOf, type Veil } from "./veil.ts";
import { WatcherTable } from "./watcher-table.ts";
import { Watches } from "./watches.ts";
import { winfoPackage } from "./winfo-package.ts";

export interface PresenceAgentOptions {
  readonly endpoint: Endpoint;
  readonly domain: Domain;
  readonly notifier: Notifier;
  readonly incarnations: Incarnations;
  readonly records: <T>(kind: string) => RecordStore<T>;
  readonly expiry: ExpiryLimits;
  readonly limits: ListLimits & { readonly maxPublications: number };
  readonly exists: (user: string) => boolean;
  readonly isStandingRoom: (name: string) => boolean;
  readonly displayNameOf: (user: string) => string | undefined;
  readonly credentialsOf: (user: string) => string;
  readonly buddiesOf: (user: string) => readonly string[];
  /** Absent if this agent holds every user. */
  readonly backEnds?: BackEnds | undefined;
  readonly registrations: (user: string) => readonly Registration[];
  /** What `isAvailableTo` says of this user may have changed, for any watcher. */
  readonly availabilityChanged: (user: string) => void;
}

/** The presence agent (RFC 3856 §3): takes in publications, registrations and calls, and tells those who may know. */
export class PresenceAgent {
  readonly compositor: Compositor;
  readonly privacy: Privacy;
  readonly #options: PresenceAgentOptions;
  readonly #calls = new Calls();
  readonly #lists = new SetIndex<ListFeed>();
  readonly #devices: Devices;
  readonly #presentities: Presentities;
  readonly #lamps: Lamps;
  readonly #table: WatcherTable;
  readonly #watches: Watches;

  constructor(options: PresenceAgentOptions) {
    const { endpoint, domain, notifier, incarnations, records, expiry, limits, exists, displayNameOf } = options;
    const { clock } = endpoint;
    const { maxMessageBytes } = limits;
    this.#options = options;
    const devices = (this.#devices = new Devices(records("withdrawals"), options.registrations));
    const privacy = (this.privacy = new Privacy({
      clock,
      store: records("privacy"),
      incarnations,
      maxRules: limits.maxListEntries,
      exists,
      changed: (user) => this.#privacyChanged(user),
    }));
    this.compositor = new Compositor({
      endpoint,
      domain,
      store: records("publications"),
      expiry,
      maxBytes: maxMessageBytes,
      maxXmlDepth: limits.maxXmlDepth,
      maxPublications: limits.maxPublications,
      devices,
      publishRules: (transaction, user) => publishRules(transaction, user, { domain, privacy, limits }),
      exists,
      changed: (user) => {
        this.#presentities.outdate(user);
        this.#tell(user);
      },
    });
    this.#presentities = new Presentities({
      domain,
      devices,
      exists,
      publications: (user) => this.compositor.publicationsOf(user),
      visibility: (user) => privacy.storedFor(user),
      isOnThePhone: (user) => this.#calls.summaryOf(user)?.state === "confirmed",
    });
    this.#lamps = new Lamps({
      domain,
      calls: this.#calls,
      maxMessageBytes,
      exists: (name) => exists(name) || options.isStandingRoom(name),
      appearsOffline: (name) => this.appearsOffline(name),
    });
    const table = (this.#table = new WatcherTable({
      clock,
      store: records("waiting-watchers"),
      incarnations,
      isUndecided: (user, watcher) => exists(watcher) && privacy.handlingOf(user, watcher) === "confirm",
    }));
    const watches = (this.#watches = new Watches(table, (user, watcher) => privacy.handlingOf(user, watcher)));
    const members = new MemberWatches(watches, domain, options.backEnds);
    const context = { ...options, clock, watches, members, lists: this.#lists };
    notifier.serve(topicPackage(this.#presentities, context));
    notifier.serve(topicPackage(this.#lamps, context));
    notifier.serve(winfoPackage({ domain, table, maxMessageBytes, displayNameOf }));
  }

  /** After registrations and incarnations, and before subscriptions. */
  async restore(): Promise<void> {
    await this.privacy.restore();
    await this.#devices.restore();
    await this.compositor.restore();
    await this.#table.restore();
  }

  appearsOffline(user: string): boolean {
    return this.#options.exists(user) && this.#presentities.appearsOffline(user);
  }

  veilOf(user: string): Veil | undefined {
    return veilOf(this.privacy.storedFor(user), this.appearsOffline(user));
  }

  /** Takes a back-end subscription from a list that another agent serves. Returns the ending. */
  serveBackEnd(request: BackEndRequest, tell: (report: SightReport) => void): (reason: BackEndEnding) => void {
    const topic = request.topic === this.#lamps.name ? this.#lamps : this.#presentities;
    return serveBackEnd(this.#watches, topic, request, tell);
  }

  /** Whether this watcher sees the user as plainly online with an idle lamp, and there is a phone to ring. */
  isAvailableTo(watcher: string, user: string): boolean {
    const { exists, registrations } = this.#options;
    if (!exists(user) || this.privacy.handlingOf(user, watcher) !== "allow") return false;
    const isIdle = this.#calls.summaryOf(user) === undefined;
    return isIdle && registrations(user).length > 0 && this.#presentities.snapshot(user).status === "online";
  }

  registrationsChanged(user: string): void {
    this.#devices.prune(user);
    if (this.#presentities.review(user)) this.#tell(user);
    else this.#options.availabilityChanged(user);
  }

  reportCall(report: CallReport): void {
    const { address } = report;
    if (!this.#lamps.exists(address)) return;
    this.#calls.report(report);
    this.#lamps.outdate(address);
    if (this.#presentities.review(address)) this.#watches.changed(this.#presentities, address);
    this.#watches.changed(this.#lamps, address);
    this.#options.availabilityChanged(address);
  }

  buddiesChanged(user: string): void {
    for (const list of this.#lists.get(user)) list.buddiesChanged();
  }

  /** For a user or a room that has been removed. */
  forget(name: string): void {
    this.#table.forget(name);
    this.#watches.reconsider(name);
    for (const holder of [this.privacy, this.compositor, this.#calls, this.#lamps, this.#presentities])
      holder.forget(name);
  }

  #privacyChanged(user: string): void {
    this.#presentities.review(user);
    this.#watches.reconsider(user);
    this.#options.availabilityChanged(user);
  }

  #tell(user: string): void {
    this.#watches.changed(this.#presentities, user);
    // Appearing offline puts out a lamp that is lit.
    if (this.#calls.summaryOf(user) !== undefined) this.#watches.changed(this.#lamps, user);
    this.#options.availabilityChanged(user);
  }
}
