import type { Binding } from "../../proxy/index.ts";
import { NotifyWindows, pause } from "../../sip/index.ts";
import type { Clock, Flow, Observer, Refusal, Resolver, Transport } from "../../sip/index.ts";
import { SignIns } from "../accounts/sign-ins.ts";
import type { ClusterSight, Cores, Survey } from "../cores.ts";
import { Unreachable } from "../cores.ts";
import { perform, type ErrandName, type Given, type Outcome } from "../errands.ts";
import type { Census } from "../wiring/census.ts";
import { Guards } from "../wiring/guards.ts";
import { Addressing } from "./addressing.ts";
import { Bulletins } from "./bulletin.ts";
import type { Bus } from "./bus.ts";
import { Edges } from "./edges.ts";
import { ErrandDesk } from "./errand-desk.ts";
import type { PartitionLetter } from "./letters.ts";
import { Mailroom } from "./mailroom.ts";
import type { Load, Membership } from "./membership.ts";
import { liveBindings, noticesIn, type Notices } from "./notices.ts";
import { carriedOut, sharing } from "./orders.ts";
import { ALL_PARTITIONS, partitionOf } from "./partition.ts";
import { Placement } from "./placement.ts";
import { Post } from "./post.ts";
import { SharedReconnections } from "./reconnections.ts";
import { followSignIns, storeAtOwners } from "./sign-ins.ts";
import { Slices } from "./slices.ts";
import type { StayParts } from "./stay.ts";
import { Stays } from "./stays.ts";
import { turningAway } from "./turn-away.ts";

export interface NodeParts extends Omit<StayParts["common"], "signIns"> {
  readonly clock: Clock;
  /** Milliseconds that never jump, such as `performance.now`. */
  readonly monotonic: () => number;
  readonly sockets: Transport;
  readonly resolver: Resolver;
  readonly bus: Bus;
  readonly membership: Membership;
  /** The same on every node. */
  readonly nonceKey: Buffer;
  /** Called whenever the members may have changed. */
  readonly seen?: (() => void) | undefined;
  /** Brings the directory up to date. */
  readonly catchUp: () => Promise<void>;
  /** As in `Load`. */
  readonly cpu: () => number;
  readonly onFault: (error: unknown) => void;
}

/** For the others to have had our last letters, and to have told UDP peers where to go. */
const LONGEST_PARTING = 1500;
/** For the next owners of our rooms to reach the phones whose NATs let in only what comes from here. */
const REINVITING_TIME = 1500;
const RECHECK = 50;
/** What waits for a commit all goes on in one turn. */
const MOST_WAITING_WRITES = 500;

/** One node of a cluster, with no sockets, database or real time of its own. */
export class Node implements Cores {
  readonly clock: Clock;
  readonly guards: Guards;
  readonly signIns: SignIns;
  readonly stays: Stays;
  readonly #parts: NodeParts;
  /** For what is only waited for and never stored, so that setting the time disturbs none of it. */
  readonly #steady: Clock;
  readonly #post: Post;
  readonly #bulletins: Bulletins;
  readonly #mailroom: Mailroom;
  readonly #desk: ErrandDesk;
  readonly #edges: Edges;
  readonly #reconnections: SharedReconnections;
  readonly #notices: Notices;
  readonly #addressing: Addressing;
  readonly #turnAway: (data: Buffer, flow: Flow) => void;

  constructor(parts: NodeParts) {
    const { clock, sockets, resolver, membership, settings, directory, onFault } = parts;
    this.clock = clock;
    this.#parts = parts;
    const steady: Clock = { now: parts.monotonic, after: (delay, action) => clock.after(delay, action) };
    this.#steady = steady;
    const post = (this.#post = this.#openPost());
    const bulletins = (this.#bulletins = new Bulletins(post));
    const edges = (this.#edges = new Edges({ clock, sockets, membership, post, bulletins }));
    this.#reconnections = new SharedReconnections({ clock, membership, post, bulletins, edges });
    this.#mailroom = new Mailroom({
      clock: steady,
      post,
      membership,
      deliver: (partition, letter, body) => this.stays.of(partition)?.take(letter, body) ?? false,
      mayRepeat: (letter) => letter.kind !== "errand" || this.#desk.awaits(letter),
      giveUp: (letter, body) => this.#giveUp(letter, body),
    });
    this.#desk = new ErrandDesk({
      clock,
      post,
      mailroom: this.#mailroom,
      membership,
      performRound: (name, given) => this.#round(name, given),
    });
    this.#turnAway = turningAway({ ...settings, clock, transport: edges, resolver, onFault });
    const placement = new Placement(steady, membership);
    this.#addressing = new Addressing(parts.domain, (request) => placement.place(request));

    const signIns = (this.signIns = new SignIns(directory, storeAtOwners(this), clock));
    this.guards = new Guards({ ...parts, signIns, endpoint: { clock, transport: edges } }, (user) =>
      this.bindings(user),
    );
    this.#notices = noticesIn(bulletins, followSignIns(signIns, this.guards.browsers, post, edges));
    const isCongested = (): boolean =>
      membership.writes.waiting > MOST_WAITING_WRITES || membership.members.some(({ id }) => post.isCrowded(id));
    this.stays = new Stays(
      {
        ...parts,
        slices: new Slices({ clock, isCongested }),
        isBusy: () => this.stays.areRestoring || isCongested(),
        common: { ...parts, signIns, orders: sharing(parts.orders) },
        household: { guards: this.guards, nonceKey: parts.nonceKey, cores: () => this.stays.cores() },
        post,
        edges,
        reconnections: this.#reconnections,
        windows: new NotifyWindows(steady),
        notices: this.#notices,
        desk: this.#desk,
      },
      { catchUp: () => bulletins.whole(steady).then(parts.catchUp), ready: () => this.#mailroom.retry() },
    );
  }

  /** Joins the cluster. Requests wait from then on until their partitions are served. */
  async start(): Promise<void> {
    const { membership, directory, bus, cpu } = this.#parts;
    const { stays } = this;
    directory.onRemoved((kind, name) => {
      this.signIns.dismiss(name);
      stays.removed(kind, name);
    });
    directory.onCommand(() => (this.guards.browsers.review(), stays.commanded()));
    this.#follow();
    await membership.start({
      take: (lease) => stays.take(lease),
      lose: (partition) => stays.lose(partition),
      isMovable: (partition) => stays.of(partition)?.isMovable ?? false,
      vacate: (partition) => stays.vacate(partition),
      changed: () => this.#follow(),
      announce: () => this.#post.announce(),
      isLinked: () => bus.isLinked,
      load: (): Load => {
        const { bindings, subscriptions, rooms, participants } = stays.census();
        return { cpu: cpu(), bindings, subscriptions, rooms, participants };
      },
    });
    this.#edges.attach({
      receive: (data, flow, fault) => this.#receive(data, flow, fault),
      closed: (flow) => {
        this.#reconnections.closed(flow.connection ?? "");
        this.guards.browsers.closed(flow);
        stays.closed(flow);
      },
    });
  }

  /** Nothing if requests that come here can be served. */
  get trouble(): string | undefined {
    const { membership, bus } = this.#parts;
    if (!bus.isLinked && membership.members.length > 1) return "NATS cannot be reached.";
    return membership.isCurrent ? undefined : "The node cannot renew its leases.";
  }

  get cluster(): ClusterSight {
    const { membership, bus } = this.#parts;
    const partitions = this.stays.up().length;
    const reaches = (id: string): boolean => id === this.#post.id || this.#post.reaches(id);
    return { membership, partitions, reaches, isLinked: bus.isLinked, lettersWaiting: this.#mailroom.waiting };
  }

  /** Hands every partition to the other nodes, or leaves it stored if there are none. */
  async drain(): Promise<void> {
    const { membership, clock } = this.#parts;
    const hasMeetings = this.stays.census().participants > 0;
    await membership.drain();
    if (!hasMeetings || membership.members.length === 1) return;
    await pause(clock, REINVITING_TIME);
  }

  /** Sends our peers to the other nodes, and leaves. */
  async stop(): Promise<void> {
    const { membership } = this.#parts;
    const clock = this.#steady;
    this.#edges.dismissAll("The server is stopping");
    const limit = clock.now() + LONGEST_PARTING;
    do await pause(clock, RECHECK);
    while (!(this.#post.isSettled && this.#mailroom.waiting === 0) && clock.now() < limit);
    this.#mailroom.close();
    await membership.leave();
    this.#post.close();
  }

  ordersTaken(): Promise<void> {
    return carriedOut(this.#parts.orders, this.#steady);
  }

  bindings(user: string): readonly Binding[] {
    return liveBindings(this.#notices, String(partitionOf(user)), user, this.clock.now());
  }

  census(): Census {
    return this.stays.census();
  }

  observe(observer: Observer): () => void {
    return this.stays.observe(observer);
  }

  at<Name extends ErrandName>(address: string, errand: Name, ...given: Given<Name>): Promise<Outcome<Name>> {
    return this.#desk.atPartition(partitionOf(address), errand, given) as never;
  }

  everywhere<Name extends ErrandName>(errand: Name, ...given: Given<Name>): Promise<Outcome<Name>[]> {
    return this.#desk.everywhere(errand, given) as never;
  }

  survey<Name extends ErrandName>(errand: Name, ...given: Given<Name>): Promise<Survey<Outcome<Name>>> {
    return this.#desk.survey(errand, given) as never;
  }

  #round(name: string, given: readonly unknown[]): Promise<[number, unknown][]> {
    if (!this.#parts.membership.isCurrent) throw new Unreachable("the node cannot renew its leases");
    const serving = this.stays.up().filter(({ phase }) => phase === "serving");
    return Promise.all(serving.map(async ({ voice, core }) => [voice.partition, await perform(core, name, given)]));
  }

  #openPost(): Post {
    const { bus, membership, log, onFault } = this.#parts;
    return new Post({
      clock: this.#steady,
      bus,
      membership,
      onFault,
      returned: (envelope) => this.#mailroom.takeBack(envelope),
      stalled: (id) => {
        const other = membership.members.find((member) => member.id === id);
        if (!membership.isCurrent || !bus.isLinked || other?.linked !== true) return;
        log("warn", "A live node does not answer over NATS; are both on the same NATS?", { node: other.name });
      },
      putOut: () => this.#withdraw("This node was put out of its cluster"),
      missed: (from) => {
        this.#bulletins.missed(from);
        this.#post.send(from, "hello", { voices: this.stays.up().map(({ voice }) => voice) });
      },
    });
  }

  #receive(data: Buffer, flow: Flow, fault: Refusal | undefined): void {
    try {
      if (data.length <= 4) return; // A keep-alive of line ends.
      const partition = this.#addressing.partitionFor(data) ?? this.stays.any() ?? flow.port % ALL_PARTITIONS.length;
      this.#mailroom.send(partition, { kind: "sip", flow, fault: fault && [fault.status, fault.cause] }, data);
    } catch (error) {
      this.#parts.onFault(error);
    }
  }

  #giveUp(letter: PartitionLetter, body: Buffer | undefined): void {
    if (letter.kind === "errand") this.#desk.refuse(letter, "no node serves the address at the moment");
    else if (body !== undefined) this.#turnAway(body, letter.flow);
  }

  #follow(): void {
    const { membership } = this.#parts;
    const post = this.#post;
    this.#parts.seen?.();
    if (membership.self.id !== post.id) this.#mailroom.dropRequests();
    const { came, went } = post.follow();
    const moved = this.#edges.follow(went);
    this.#reconnections.follow(went);
    this.#bulletins.follow(came, went);
    if (went.length > 0 && membership.isCurrent) post.announce(went.filter((id) => !came.includes(id)));
    if (moved) this.stays.relocate();
    this.#mailroom.retry();
  }

  /** The database will say the same once it can be reached. Meanwhile our media would disturb the new owners'. */
  #withdraw(cause: string): void {
    for (const partition of ALL_PARTITIONS) this.stays.lose(partition);
    this.#edges.dismissAll(cause);
  }
}
