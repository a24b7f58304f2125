import type { Clock } from "../../sip/index.ts";
import type { Bus, BusListener, Envelope } from "./bus.ts";
import type { NodeLetters } from "./letters.ts";
import { Link, LONGEST_KEPT, type AgedEnvelope, type Wrapping } from "./link.ts";
import type { Membership } from "./membership.ts";

export type Handler<Letter> = (letter: Letter, from: string, body: Buffer | undefined, age: number) => void;

export interface PostOptions {
  readonly clock: Clock;
  readonly bus: Bus;
  readonly membership: Membership;
  /** Some of what this member sent will not come. */
  readonly missed: (from: string) => void;
  /** This member has acknowledged nothing for seconds. */
  readonly stalled: (id: string) => void;
  /** What a member that has gone may not have dealt with. */
  readonly returned: (envelope: AgedEnvelope) => void;
  /** Another node says that this one has been put out. */
  readonly putOut: () => void;
  readonly onFault: (error: unknown) => void;
}

/** The one thing that goes outside the links: members or leases have changed in the database. */
interface Announcement {
  readonly gone: readonly string[];
}

const LOOK_INTERVAL = 100;
const CATCHING_UP = 3000;

/** Letters between the members, this node included. Whatever a node says after it was put out is not heard. */
export class Post {
  readonly #options: PostOptions;
  readonly #handlers = new Map<string, Handler<never>>();
  readonly #links = new Map<string, Link>();
  #id = "";
  #own: Envelope[] = [];
  #lookedAt = -Infinity;
  #splitSince = 0;
  #splitUntil = 0;

  readonly #listener: BusListener = {
    receive: (from, envelope) => {
      const link = this.#links.get(from);
      const head = envelope.head as Wrapping | Announcement;
      if ("gone" in head) {
        if (link !== undefined && head.gone.includes(this.#id)) this.#options.putOut();
        this.#options.membership.refresh();
      } else if (link !== undefined) link.receive(envelope as Envelope<Wrapping>);
      else this.#lookForNewcomers();
    },
    missed: (from) => this.#links.get(from)?.askAgain(),
    linkChanged: () => this.#options.membership.refresh(),
  };

  constructor(options: PostOptions) {
    this.#options = options;
  }

  /** This node's id, as of the last `follow`. */
  get id(): string {
    return this.#id;
  }

  get isSettled(): boolean {
    return [...this.#links.values()].every(({ isSettled }) => isSettled);
  }

  /** Whether letters are stuck between this node and another, or were until a moment ago, and may yet arrive. */
  get isSplit(): boolean {
    const { clock, bus } = this.#options;
    const stuck = [...this.#links.values()].some(({ isStalled }) => isStalled || !bus.isLinked);
    const now = clock.now();
    if (stuck && now >= this.#splitUntil) this.#splitSince = now;
    if (stuck) this.#splitUntil = now + CATCHING_UP;
    return now < Math.min(this.#splitUntil, this.#splitSince + LONGEST_KEPT);
  }

  /** False once letters to this member have gone unacknowledged for seconds. */
  reaches(id: string): boolean {
    return this.#links.get(id)?.isStalled === false;
  }

  /** Whether so much is on its way to this member that peers' messages should wait. */
  isCrowded(id: string): boolean {
    return this.#links.get(id)?.isCrowded === true;
  }

  on<Kind extends keyof NodeLetters>(kind: Kind, handler: Handler<NodeLetters[Kind]>): void {
    this.onAny(kind, handler);
  }

  onAny(kind: string, handler: Handler<never>): void {
    this.#handlers.set(kind, handler);
  }

  /**
   * Takes in the membership as it now is, and gives the ids of the other nodes that have come and gone.
   * Under a new id, this node sees all of them go and come again.
   */
  follow(): { came: string[]; went: string[] } {
    const { bus, membership, returned } = this.#options;
    const { id } = membership.self;
    const isNew = id !== this.#id;
    const others = membership.members.map((member) => member.id).filter((other) => other !== id);
    const went = [...this.#links.keys()].filter((other) => isNew || !others.includes(other));
    const unanswered = went.flatMap((other) => this.#links.get(other)?.close() ?? []);
    for (const other of went) this.#links.delete(other);
    const came = others.filter((other) => !this.#links.has(other));
    if (isNew) bus.attach((this.#id = id), this.#listener);
    if (isNew || came.length + went.length > 0) bus.follow([id, ...others]);
    for (const other of came) this.#link(other);
    if (!isNew) for (const envelope of unanswered) returned(envelope);
    return { came, went };
  }

  /** A letter to this node itself is opened later, as any other is. */
  send<Kind extends keyof NodeLetters>(to: string, kind: Kind, letter: NodeLetters[Kind], body?: Buffer): void {
    this.sendAny(to, { head: { kind, ...letter }, body });
  }

  sendAny(to: string, envelope: Envelope): void {
    if (to !== this.#id) this.#links.get(to)?.send(envelope);
    else if (this.#own.push(envelope) === 1) queueMicrotask(() => this.#openOwn());
  }

  /** To every other node. */
  broadcast<Kind extends keyof NodeLetters>(kind: Kind, letter: NodeLetters[Kind]): void {
    const envelope = { head: { kind, ...letter } };
    for (const link of this.#links.values()) link.send(envelope);
  }

  /** Makes the others look at the database. One that cannot may find itself among the `gone`. */
  announce(gone: readonly string[] = []): void {
    this.#options.bus.broadcast({ head: { gone } satisfies Announcement });
  }

  close(): void {
    for (const link of this.#links.values()) link.close();
    this.#links.clear();
  }

  #link(other: string): void {
    const { clock, bus, missed, stalled } = this.#options;
    const link = new Link({
      clock,
      transmit: (envelope) => bus.send(other, envelope),
      deliver: (envelope) => this.#open(other, envelope),
      missed: () => missed(other),
      stalled: () => stalled(other),
    });
    this.#links.set(other, link);
    // It may have known of us before we knew of it.
    link.askAgain();
  }

  #lookForNewcomers(): void {
    const { clock, membership } = this.#options;
    if (clock.now() - this.#lookedAt < LOOK_INTERVAL) return;
    this.#lookedAt = clock.now();
    membership.refresh();
  }

  #openOwn(): void {
    const envelopes = this.#own;
    this.#own = [];
    for (const envelope of envelopes) this.#open(this.#id, envelope);
  }

  /** A kind that we do not know is from a later release. */
  #open(from: string, { head, body, age = 0 }: Envelope & Partial<AgedEnvelope>): void {
    try {
      this.#handlers.get((head as { kind: string }).kind)?.(head as never, from, body, age);
    } catch (error) {
      this.#options.onFault(error);
    }
  }
}
