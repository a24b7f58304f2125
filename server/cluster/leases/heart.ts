import { randomBytes } from "node:crypto";
import type { Clock, Timer } from "../../../sip/index.ts";
import type { Log } from "../../log.ts";
import type { Member } from "../membership.ts";
import type { LeaseDatabase, View } from "./database.ts";
import { BEAT, CURRENT } from "./timing.ts";
import { Watch } from "./watch.ts";

/** A timer may fire a little before its time. */
const EARLY = 10;

export interface HeartListener {
  /** What to say in the next beat. */
  report(): Member;
  /** Asked of a node that is no member. */
  wantsToJoin(): boolean;
  /** `round` counts from 1, in the order of asking. `revived` if the node was not current before. */
  saw(view: View, round: number, revived: boolean): void;
  failed(error: unknown): void;
  /** Told before the view that shows it, when the node already has its next id. */
  putOut(): void;
}

interface Surroundings {
  readonly database: LeaseDatabase;
  readonly clock: Clock;
  readonly monotonic: () => number;
  readonly log: Log;
}

function newId(): string {
  return randomBytes(8).toString("hex");
}

/** Joins, beats and looks, one at a time, so that no view is older than the last. */
export class Heart {
  readonly watch = new Watch();
  readonly #around: Surroundings;
  readonly #listener: HeartListener;
  #id = newId();
  #isMember = false;
  #isRunning = false;
  #isAsking = false;
  #isWanted = false;
  #isFailing = false;
  #rounds = 0;
  #beatDue = -Infinity;
  #currentUntil = { monotonic: -Infinity, wall: -Infinity };
  #timer: Timer | undefined;

  constructor(surroundings: Surroundings, listener: HeartListener) {
    this.#around = surroundings;
    this.#listener = listener;
  }

  get id(): string {
    return this.#id;
  }

  get isMember(): boolean {
    return this.#isMember;
  }

  /** How many have begun. */
  get rounds(): number {
    return this.#rounds;
  }

  /** The monotonic clock stops while a machine is suspended, and the wall clock can be set back. */
  get isCurrent(): boolean {
    const { monotonic, clock } = this.#around;
    return this.#isMember && monotonic() < this.#currentUntil.monotonic && clock.now() < this.#currentUntil.wall;
  }

  start(): void {
    this.#isRunning = true;
    this.beatNow();
  }

  stop(): void {
    this.#isRunning = this.#isMember = false;
    this.#timer?.cancel();
  }

  beatNow(): void {
    this.#beatDue = -Infinity;
    this.lookNow();
  }

  lookNow(): void {
    this.#isWanted = true;
    if (!this.#isRunning || this.#isAsking) return;
    this.#timer?.cancel();
    this.#isAsking = true;
    this.#isWanted = false;
    void this.#round()
      .catch((err: unknown) => this.#around.log("error", "Internal error", { err }))
      .then(() => this.#rest());
  }

  #rest(): void {
    this.#isAsking = false;
    if (!this.#isRunning) return;
    if (this.#isWanted) return this.lookNow();
    const { clock, monotonic } = this.#around;
    const delay = Math.min(this.#beatDue, this.watch.nextSilence) - monotonic();
    this.#timer = clock.after(Math.ceil(delay), () => this.lookNow());
  }

  async #round(): Promise<void> {
    const { database, clock, monotonic, log } = this.#around;
    const round = ++this.#rounds;
    const start = monotonic();
    const currentUntil = { monotonic: start + CURRENT, wall: clock.now() + CURRENT };
    const isBeat = !this.#isMember || start >= this.#beatDue - EARLY;
    if (isBeat) this.#beatDue = start + BEAT;
    let view: View;
    try {
      view = await (isBeat ? this.#beat() : database.look());
    } catch (err) {
      this.watch.interrupt();
      if (!this.#isRunning) return;
      if (!this.#isFailing) log("warn", "This node cannot reach the cluster's database", { err });
      this.#isFailing = true;
      return this.#listener.failed(err);
    }
    if (!this.#isRunning) return;
    if (this.#isFailing) log("info", "This node can reach the cluster's database again");
    this.#isFailing = false;

    const [wasMember, wasCurrent] = [this.#isMember, this.isCurrent];
    const others = view.nodes.filter(({ id }) => id !== this.#id);
    this.watch.see(others, monotonic());
    this.#isMember = others.length < view.nodes.length;
    if (this.#isMember && isBeat) this.#currentUntil = currentUntil;
    if (wasMember && !this.#isMember) {
      this.#id = newId();
      this.#isWanted = true;
      this.#listener.putOut();
    }
    this.#listener.saw(view, round, !wasCurrent && this.isCurrent);
  }

  #beat(): Promise<View> {
    const { database } = this.#around;
    const self = this.#listener.report();
    if (this.#isMember) return database.beat(self);
    return this.#listener.wantsToJoin() ? database.join(self) : database.look();
  }
}
