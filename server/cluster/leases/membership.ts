import type { Clock, Timer } from "../../../sip/index.ts";
import type { Log } from "../../log.ts";
import { causeOf } from "../../store/location.ts";
import type { Writes } from "../../store/write-queue.ts";
import type { Lease, Load, Member, Membership, NodeFacts, Ownership, Tenant } from "../membership.ts";
import type { LeaseDatabase, LeaseRow, View } from "./database.ts";
import { Heart } from "./heart.ts";
import { Holdings } from "./holdings.ts";
import { deal, surplusOf, takersAmong } from "./shares.ts";
import { BEAT, SILENCE, UNLINKED } from "./timing.ts";
import { FencedWriter } from "./writer.ts";

export interface MembershipOptions {
  readonly facts: NodeFacts;
  readonly clock: Clock;
  /** Milliseconds that never go back, such as `performance.now`. */
  readonly monotonic: () => number;
  readonly log: Log;
}

const IDLE: Load = { cpu: 0, bindings: 0, subscriptions: 0, rooms: 0, participants: 0 };

const LONGEST_JOIN = 15_000;
/** For the database, once the tenant has stopped. After that the others put this node out just as soon. */
const LONGEST_FAREWELL = 2000;

/** Evening out is in no hurry: a few at each beat. */
const EVENING = { partitions: 4, interval: 0.8 * BEAT };
/** A partition waits only for the few that leave with it, and one that is slow to stop holds up no others. */
const LEAVING = { partitions: 8, interval: 100 };
/** A node that crashes as it starts, or whose link comes and goes, is given nothing. */
const STEADY = 2 * BEAT;

/** Membership by leases in a database, which decides every race. */
export class LeasedMembership implements Membership {
  readonly #database: LeaseDatabase;
  readonly #options: MembershipOptions;
  readonly #heart: Heart;
  readonly #writer: FencedWriter;
  #running: { readonly tenant: Tenant; readonly holdings: Holdings } | undefined;
  #self: Member;
  #members: readonly Member[];
  #leases: readonly LeaseRow[] = [];
  #owners: readonly (Ownership | undefined)[] = [];
  #outline = "";
  #announcedId: string | undefined;
  #seenRound = 0;
  /** The next change is planned only on a view that was asked for after the last. */
  #changedInRound = 0;
  #unlinkedAt: number | undefined;
  #vacatedAt = -Infinity;
  #nextWave: Timer | undefined;
  #joining: { resolve(): void; reject(error: Error): void; cause?: unknown } | undefined;
  #drain: { readonly done: Promise<void>; readonly finish: () => void; isKnown?: true; limit?: Timer } | undefined;
  #left: Promise<void> | undefined;
  #displaced = false;

  constructor(database: LeaseDatabase, options: MembershipOptions) {
    this.#database = database;
    this.#options = options;
    this.#writer = new FencedWriter(database, options.clock, options.monotonic, () => this.refresh());
    this.#heart = new Heart(
      { ...options, database },
      {
        report: () => this.#report(),
        wantsToJoin: () => !this.#self.draining && !this.#isCutOff(),
        saw: (view, round, revived) => this.#saw(view, round, revived),
        failed: (cause) => this.#failed(cause),
        putOut: () => options.log("warn", "This node was put out of the cluster, and has lost its partitions"),
      },
    );
    this.#self = { ...options.facts, id: this.#heart.id, load: IDLE, draining: false, linked: false };
    this.#members = [this.#self];
  }

  get self(): Member {
    return this.#self;
  }

  get members(): readonly Member[] {
    return this.#members;
  }

  get isCurrent(): boolean {
    return this.#heart.isCurrent;
  }

  get displaced(): boolean {
    return this.#displaced;
  }

  get writes(): Writes {
    return this.#writer.writes;
  }

  ownerOf(partition: number): Ownership | undefined {
    return this.#owners[partition];
  }

  async start(tenant: Tenant): Promise<void> {
    const { clock, log } = this.#options;
    const around = { database: this.#database, writer: this.#writer, clock, log, tenant };
    this.#running = { tenant, holdings: new Holdings({ ...around, progressed: () => this.#act() }) };
    const limit = clock.after(LONGEST_JOIN, () => {
      const cause = causeOf(this.#joining?.cause ?? "a server that is not a node is using the database");
      this.#joining?.reject(new Error(`Cannot join the cluster: ${cause}.`));
    });
    try {
      await new Promise<void>((resolve, reject) => {
        this.#joining = { resolve, reject };
        this.#heart.start();
      });
    } catch (error) {
      await this.leave();
      throw error;
    } finally {
      this.#joining = undefined;
      limit.cancel();
    }
  }

  refresh(): void {
    this.#heart.lookNow();
  }

  removeRecords(address: string): Promise<void> {
    return this.#running?.holdings.sweep(address) ?? this.#writer.sweep(address, undefined);
  }

  giveBack(lease: Lease): void {
    const holdings = this.#running?.holdings;
    const holding = holdings?.at("serving").find((one) => one === lease);
    if (holding !== undefined) void holdings?.vacate(holding);
  }

  drain(): Promise<void> {
    if (this.#running === undefined || this.#displaced) return Promise.resolve();
    if (this.#drain === undefined) {
      let finish = (): void => undefined;
      this.#drain = { done: new Promise((resolve) => (finish = resolve)), finish };
      this.#self = { ...this.#self, draining: true };
      this.#heart.beatNow();
    }
    return this.#drain.done;
  }

  leave(): Promise<void> {
    return (this.#left ??= this.#leave());
  }

  async #leave(): Promise<void> {
    const running = this.#running;
    this.#running = undefined;
    this.#heart.stop();
    this.#nextWave?.cancel();
    this.#drain?.limit?.cancel();
    this.#drain?.finish();
    this.#joining?.reject(new Error("The node was stopped before it had joined the cluster."));
    running?.holdings.match([]);
    await new Promise<void>((resolve) => {
      const limit = this.#options.clock.after(LONGEST_FAREWELL, resolve);
      void this.#writer
        .flush()
        .then(() => running && this.#database.remove(this.#heart.id))
        .then(() => running?.tenant.announce())
        .catch((err: unknown) => this.#options.log("warn", "This node could not sign out of the cluster", { err }))
        .finally(() => (limit.cancel(), resolve()));
    });
    await this.#database.close();
  }

  #report(): Member {
    const tenant = this.#running?.tenant;
    const linked = tenant?.isLinked() ?? false;
    this.#unlinkedAt = linked ? undefined : (this.#unlinkedAt ?? this.#options.monotonic());
    return (this.#self = { ...this.#self, load: tenant?.load() ?? IDLE, linked });
  }

  #failed(cause: unknown): void {
    if (this.#joining !== undefined) this.#joining.cause = cause;
    if (this.#drain !== undefined) this.#drain.isKnown = true;
    this.#act();
  }

  #saw({ nodes, leases }: View, round: number, revived: boolean): void {
    if (this.#running === undefined) return;
    const { tenant, holdings } = this.#running;
    const { id, isMember } = this.#heart;
    const hasJoined = isMember && this.#announcedId !== id;
    if (isMember) this.#announcedId = id;
    if (this.#self.id !== id) this.#self = { ...this.#self, id };
    const others = nodes.filter((node) => node.id !== id);
    const namesake = others.find(({ name }) => name === this.#self.name);
    this.#members = [...others, this.#self].sort((one, other) => (one.name < other.name ? -1 : 1));
    this.#leases = leases;
    this.#owners = leases.map(({ owner: ownerId, epoch }) => {
      const owner = this.#members.find((member) => member.id === ownerId);
      return owner && { owner, epoch };
    });
    this.#seenRound = round;
    holdings.match(leases.filter(({ owner }) => owner === id));

    if (this.#joining !== undefined) this.#joining.cause = namesake && "another node still has this one's name";
    if (namesake?.draining === false && this.#heart.watch.beatingFor(namesake.id) > SILENCE) this.#refuse();
    if (this.#drain !== undefined && nodes.every((node) => node.id !== id || node.draining)) this.#drain.isKnown = true;
    const outline = JSON.stringify([
      this.#members.map((member) => [member.id, member.draining, member.linked]),
      leases.map(({ epoch }) => epoch),
    ]);
    const hasChanged = outline !== this.#outline || revived;
    this.#outline = outline;
    if (isMember) this.#joining?.resolve();
    if (hasChanged) tenant.changed();
    if (hasJoined) tenant.announce();
    this.#act();
  }

  #refuse(): void {
    const message = `Another node of the cluster is running under the name "${this.#self.name}". Stop it, or give this one a name of its own.`;
    if (this.#joining !== undefined) return this.#joining.reject(new Error(message));
    this.#displaced = true;
    this.#heart.stop();
    this.#options.log("error", message);
  }

  /** Takes whatever next step the last view and the holdings call for. */
  #act(): void {
    if (this.#running === undefined) return;
    const { tenant, holdings } = this.#running;
    const takers = takersAmong(this.#members, (id) => this.#heart.watch.isQuiet(id));
    if (this.#drain?.isKnown || this.#isCutOff()) this.#giveUpAll(holdings);
    else if (this.#drain === undefined) {
      holdings.serve(() => this.isCurrent);
      this.#evenOut(holdings, tenant, takers);
    }
    if (this.#seenRound > this.#changedInRound) this.#change(holdings, tenant, takers);
    this.#finishDrain(holdings);
  }

  #isCutOff(): boolean {
    const since = this.#unlinkedAt;
    if (since === undefined) return false;
    return this.#members.some(({ id, draining }) => !draining && this.#heart.watch.linkedFor(id, since) >= UNLINKED);
  }

  #giveUpAll(holdings: Holdings): void {
    const { clock, monotonic } = this.#options;
    holdings.declineUnserved();
    const serving = holdings.at("serving");
    const isUnderWay = holdings.at("vacating", "flushing", "vacated").length > 0;
    if (serving.length === 0 || (isUnderWay && monotonic() - this.#vacatedAt < LEAVING.interval)) return;
    this.#vacatedAt = monotonic();
    for (const holding of serving.slice(0, LEAVING.partitions)) void holdings.vacate(holding);
    this.#nextWave?.cancel();
    this.#nextWave = clock.after(LEAVING.interval, () => {
      this.#vacatedAt = -Infinity;
      this.#act();
    });
  }

  #evenOut(holdings: Holdings, tenant: Tenant, takers: readonly Member[]): void {
    const { id: self, watch } = this.#heart;
    const now = this.#options.monotonic();
    const serving = holdings.at("serving");
    if (!this.isCurrent || serving.length < holdings.size || now - this.#vacatedAt < EVENING.interval) return;
    const isSettled =
      takers.every(({ id, linked }) => (id === self ? linked : watch.linkedFor(id) >= STEADY)) &&
      this.#leases.every(({ owner }) => takers.some(({ id }) => id === owner));
    const count = isSettled ? Math.min(EVENING.partitions, surplusOf(self, takers, this.#leases)) : 0;
    if (count === 0) return;
    this.#vacatedAt = now;
    const movable = serving.filter(({ partition }) => tenant.isMovable(partition));
    for (const holding of movable.slice(0, count)) void holdings.vacate(holding);
  }

  /** Any node deals out the partitions that have no owner. Of two that try at once, the first wins them all. */
  #change(holdings: Holdings, tenant: Tenant, takers: readonly Member[]): void {
    const { id, isMember, watch } = this.#heart;
    const { silent } = watch;
    const ownerless = isMember && takers.length > 0 ? this.#leases.filter(({ owner }) => owner === null) : [];
    const terms = [...holdings.at("vacated"), ...ownerless];
    const { log } = this.#options;
    let change: Promise<void>;
    if (silent !== undefined) {
      log("warn", "A node has fallen silent", { node: silent.name });
      change = this.#database.remove(silent.id, silent.beat);
    } else if (terms.length > 0) change = this.#database.move(deal(terms, id, takers, this.#leases));
    else if (isMember && holdings.size === 0 && this.#isCutOff()) {
      log("warn", "This node leaves the cluster until it can reach NATS again");
      change = this.#database.remove(id);
    } else return;
    this.#changedInRound = Infinity;
    void change.then(
      () => {
        this.#changedInRound = this.#heart.rounds;
        this.refresh();
        tenant.announce();
      },
      (err: unknown) => {
        this.#changedInRound = this.#heart.rounds;
        if (this.#running !== undefined) log("warn", "Partitions could not be moved yet", { err });
      },
    );
  }

  #finishDrain(holdings: Holdings): void {
    const drain = this.#drain;
    if (!drain?.isKnown || holdings.at("serving", "vacating").length > 0) return;
    if (holdings.size === 0 || !this.isCurrent) drain.finish();
    else drain.limit ??= this.#options.clock.after(LONGEST_FAREWELL, drain.finish);
  }
}
