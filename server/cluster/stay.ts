import type { Mixer } from "../../mixer/index.ts";
import {
  Refusal,
  type Clock,
  type DeviceConnections,
  type Flow,
  type NotifyWindows,
  type Receiver,
  type Resolver,
} from "../../sip/index.ts";
import type { RemovalListener } from "../accounts/index.ts";
import { Core } from "../core.ts";
import { DrainingEndpoint } from "../draining-endpoint.ts";
import { perform } from "../errands.ts";
import { PATIENCE } from "../serving.ts";
import type { Household } from "../wiring/household.ts";
import type { CoreParts } from "../wiring/parts.ts";
import { isResponse } from "./addressing.ts";
import type { Edges } from "./edges.ts";
import type { ErrandDesk } from "./errand-desk.ts";
import { Fence } from "./fence.ts";
import { fencedTransport, shareOf } from "./fenced.ts";
import type { PartitionLetter, Voice } from "./letters.ts";
import { lodging } from "./lodging.ts";
import type { Lease, Membership } from "./membership.ts";
import { Neighbours } from "./neighbours.ts";
import type { Notices } from "./notices.ts";
import { markOf } from "./partition.ts";
import type { Post } from "./post.ts";
import { Ties } from "./ties.ts";

/** What all the partitions on a node share. */
export interface StayParts {
  readonly common: Omit<CoreParts, "endpoint" | "records" | "elsewhere" | "household">;
  readonly household: Household;
  readonly clock: Clock;
  /** The same time, with one queue for the cores' long jobs. */
  readonly slices: Clock;
  /** Whether what can wait should, for the sake of the node's other work. */
  readonly isBusy: () => boolean;
  readonly resolver: Resolver;
  readonly membership: Membership;
  readonly post: Post;
  readonly edges: Edges;
  readonly reconnections: DeviceConnections;
  readonly windows: NotifyWindows;
  readonly notices: Notices;
  readonly desk: ErrandDesk;
  readonly onFault: (error: unknown) => void;
}

/** For the other partitions to say what they hold here, so that the first NOTIFYs have lamps and lists right. */
const COMPARING_TIME = 300;

/** One partition for as long as one lease lasts: a core that starts from the store, as after a restart. */
export class Stay {
  readonly voice: Voice;
  readonly core: Core;
  readonly ties: Ties;
  phase: "restoring" | "comparing" | "serving" | "leaving" | "over" = "restoring";
  /** What the core has asked of the directory, which outlives it. */
  onRemoved: RemovalListener | undefined;
  onCommand: (() => Promise<void>) | undefined;
  readonly #parts: StayParts;
  readonly #fence: Fence;
  readonly #endpoint: DrainingEndpoint;
  readonly #mixer: Mixer;
  readonly #neighbours: Neighbours;
  readonly #errands = new Set<Promise<void>>();
  /** A core that is starting does not hear of these yet. */
  readonly #closedMeanwhile: Flow[] = [];
  #receiver: Receiver | undefined;

  constructor(lease: Lease, parts: StayParts) {
    const { common, slices, membership, post, edges, notices } = parts;
    const { partition, epoch } = lease;
    const { directory, orders } = common;
    const voice = (this.voice = { partition, epoch });
    const fence = (this.#fence = new Fence(
      slices,
      () => membership.isCurrent,
      () => post.isSplit,
    ));
    this.#parts = parts;
    this.#mixer = shareOf(common.mixer);
    this.ties = new Ties(voice, post);
    const neighbours = new Neighbours({ voice, clock: fence, notices, ties: this.ties, core: () => this.core });
    this.#neighbours = neighbours;
    this.#endpoint = new DrainingEndpoint({
      ...common.settings,
      clock: fence,
      transport: fencedTransport(edges, fence, voice, parts.isBusy, (receiver) => (this.#receiver = receiver)),
      resolver: parts.resolver,
      mark: markOf(partition),
      reconnections: parts.reconnections,
      windows: parts.windows,
      onFault: (error) => (fence.isOver ? undefined : parts.onFault(error)),
    });
    this.core = new Core({
      ...common,
      endpoint: this.#endpoint,
      mixer: this.#mixer,
      records: (kind) => neighbours.posting(kind, lodging(partition, lease.records(kind))),
      elsewhere: neighbours,
      household: parts.household,
      directory: {
        get realm() {
          return directory.realm;
        },
        user: (name) => directory.user(name),
        room: (name) => directory.room(name),
        hashOf: (username, algorithm) => directory.hashOf(username, algorithm),
        onRemoved: (listener) => (this.onRemoved = listener),
        onCommand: (listener) => (this.onCommand = listener),
      },
      orders: {
        pending: async () => (await orders.pending()).filter(({ user }) => !fence.isOver && !neighbours.has(user)),
        remove: (id) => orders.remove(id),
      },
    });
  }

  /** Whether the core has started and not yet ended. */
  get isUp(): boolean {
    return this.phase !== "restoring" && this.phase !== "over";
  }

  get timers(): number {
    return this.#fence.timers;
  }

  get isMovable(): boolean {
    const { participants, anchoredCalls } = this.core.census();
    return this.phase === "serving" && participants + anchoredCalls + this.#endpoint.owed === 0;
  }

  /** Resolves when it serves, or has ended first. */
  async start(): Promise<void> {
    const { clock, post } = this.#parts;
    await Promise.all([this.core.start(), this.core.signIns.restore()]);
    if (this.phase !== "restoring") return;
    this.phase = "comparing";
    for (const flow of this.#closedMeanwhile.splice(0)) this.closed(flow);
    this.#neighbours.publish();
    const hello = { voices: [this.voice] };
    post.broadcast("hello", hello);
    post.send(post.id, "hello", hello);
    await new Promise<void>((resolve) => {
      const limit = clock.after(COMPARING_TIME, resolve);
      this.ties.whenCompared(() => (limit.cancel(), resolve()));
    });
    if (this.phase !== "comparing") return;
    this.phase = "serving";
    this.#fence.open();
  }

  /** False if the letter has to wait, for this core or for the next. */
  take(letter: PartitionLetter, body: Buffer | undefined): boolean {
    if (this.phase !== "serving" && !(this.phase === "leaving" && letter.kind === "sip" && endsSomething(body)))
      return false;
    if (letter.kind === "errand") {
      const errand = this.#parts.desk.serve(letter, body, (name, given) => perform(this.core, name, given));
      this.#errands.add(errand);
      void errand.then(() => this.#errands.delete(errand));
    } else if (body !== undefined) {
      this.#receiver?.receive(body, letter.flow, letter.fault && new Refusal(...letter.fault));
    }
    return true;
  }

  closed(flow: Flow): void {
    if (this.phase === "restoring") this.#closedMeanwhile.push(flow);
    else this.#receiver?.closed(flow);
  }

  /** Stores what the next owner needs to go on. */
  async vacate(): Promise<void> {
    if (this.phase === "serving") {
      this.phase = "leaving";
      await Promise.all([this.#endpoint.drain(PATIENCE, this.#parts.clock), ...this.#errands]);
      if (this.phase === "leaving") await this.core.stop("keep");
    }
    this.end();
  }

  end(): void {
    if (this.phase === "over") return;
    this.phase = "over";
    this.#receiver = undefined;
    this.#fence.end();
    this.ties.end();
    this.#neighbours.close();
    this.#endpoint.abandon();
    void this.#mixer.close();
  }
}

const ENDINGS = ["ACK ", "CANCEL "].map((start) => Buffer.from(start));

function endsSomething(message: Buffer | undefined): boolean {
  if (message === undefined) return false;
  return isResponse(message) || ENDINGS.some((start) => start.equals(message.subarray(0, start.length)));
}
