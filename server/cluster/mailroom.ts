import type { Clock, Timer } from "../../sip/index.ts";
import { isResponse } from "./addressing.ts";
import type { PartitionLetter } from "./letters.ts";
import type { AgedEnvelope } from "./link.ts";
import type { Membership } from "./membership.ts";
import type { Post } from "./post.ts";

export interface MailroomOptions {
  readonly clock: Clock;
  readonly post: Post;
  readonly membership: Membership;
  /** False if this node cannot serve that partition at the moment. */
  readonly deliver: (partition: number, letter: PartitionLetter, body: Buffer | undefined) => boolean;
  /** False for a letter that must not be sent anew. */
  readonly mayRepeat: (letter: PartitionLetter) => boolean;
  readonly giveUp: (letter: PartitionLetter, body: Buffer | undefined) => void;
}

interface Addressed {
  readonly kind: "addressed";
  readonly partition: number;
  /** Under which its sender took us for the owner. */
  readonly epoch: number;
  readonly letter: PartitionLetter;
}

interface Waiting {
  readonly letter: PartitionLetter;
  readonly body: Buffer | undefined;
  /** It is not passed on by a view of the leases that is older than this. */
  readonly epoch: number;
  readonly until: number;
}

/** Longer than it takes to replace a dead node. */
export const LONGEST_WAIT = 5000;
/** Whoever sent a request has given up on it by then (RFC 3261 Timers B and F). */
const STALE_AFTER = 32_000;
const SWEEP_INTERVAL = 250;
const MOST_WAITING_BYTES = 32 * 1024 * 1024;
const LETTER_BYTES = 500;

/** A response only ends something, and its loss would end more. */
function isAnswer(letter: PartitionLetter, body: Buffer | undefined): boolean {
  return letter.kind === "sip" && body !== undefined && isResponse(body);
}

function isStale(letter: PartitionLetter, body: Buffer | undefined, age: number): boolean {
  return age > STALE_AFTER && !isAnswer(letter, body);
}

function sizeOf(body: Buffer | undefined): number {
  return LETTER_BYTES + (body?.length ?? 0);
}

/** Takes letters to the owners of partitions, and keeps them, in order, while a partition changes hands. */
export class Mailroom {
  readonly #options: MailroomOptions;
  readonly #waiting = new Map<number, Waiting[]>();
  #bytes = 0;
  #sweep: Timer | undefined;

  constructor(options: MailroomOptions) {
    this.#options = options;
    options.post.onAny("addressed", ({ partition, epoch, letter }: Addressed, _from, body, age) => {
      if (isStale(letter, body, age)) return;
      if (epoch > (options.membership.ownerOf(partition)?.epoch ?? 0)) options.membership.refresh();
      this.send(partition, letter, body, epoch);
    });
  }

  get waiting(): number {
    let count = 0;
    for (const letters of this.#waiting.values()) count += letters.length;
    return count;
  }

  send(partition: number, letter: PartitionLetter, body: Buffer | undefined, epoch = 0): void {
    const { clock, giveUp } = this.#options;
    if (this.#pass(partition, letter, body, epoch)) return;
    if (this.#bytes + sizeOf(body) > MOST_WAITING_BYTES) return giveUp(letter, body);
    this.#bytes += sizeOf(body);
    // A transport may use its buffer again.
    const waiting = { letter, body: body && Buffer.from(body), epoch, until: clock.now() + LONGEST_WAIT };
    if (this.#waiting.get(partition)?.push(waiting) === undefined) this.#waiting.set(partition, [waiting]);
    this.#sweep ??= clock.after(SWEEP_INTERVAL, () => this.#expire());
  }

  /** Sends anew what went to a node that has gone. */
  takeBack({ head, body, age }: AgedEnvelope): void {
    const { kind, partition, epoch, letter } = head as Addressed;
    if (kind !== "addressed" || isStale(letter, body, age)) return;
    if (this.#options.mayRepeat(letter)) this.send(partition, letter, body, epoch + 1);
  }

  /** Owners have changed, or a partition of ours has become ready. */
  retry(): void {
    this.#remove(({ letter, body, epoch }, partition) => this.#pass(partition, letter, body, epoch));
  }

  /**
   * For a node that was put out. A request may have lain in its sockets while its sender went on at another node, and
   * would undo what was done there. One that is still wanted is sent again.
   */
  dropRequests(): void {
    this.#remove(({ letter, body }) => letter.kind === "sip" && !isAnswer(letter, body));
  }

  close(): void {
    this.#sweep?.cancel();
    this.#remove(({ letter, body }) => (this.#options.giveUp(letter, body), true));
  }

  /** Each hop knows a later epoch than the one before, so no letter goes round. */
  #pass(partition: number, letter: PartitionLetter, body: Buffer | undefined, least: number): boolean {
    const { post, membership, deliver } = this.#options;
    const ownership = membership.ownerOf(partition);
    if (ownership === undefined || ownership.epoch < least) return false;
    const { owner, epoch } = ownership;
    const isInReach = membership.isCurrent && (owner.id === post.id || post.reaches(owner.id));
    if (!isInReach && !isAnswer(letter, body)) return false;
    if (owner.id === post.id) return deliver(partition, letter, body);
    if (letter.kind === "sip" && post.isCrowded(owner.id)) return false;
    const head: Addressed = { kind: "addressed", partition, epoch, letter };
    post.sendAny(owner.id, { head, body });
    return true;
  }

  #expire(): void {
    const { clock, giveUp } = this.#options;
    const now = clock.now();
    this.#sweep = undefined;
    this.retry();
    this.#remove(({ letter, body, until }) => until <= now && (giveUp(letter, body), true));
    if (this.#waiting.size > 0) this.#sweep ??= clock.after(SWEEP_INTERVAL, () => this.#expire());
  }

  /** `dealtWith` may cause more letters to be sent. */
  #remove(dealtWith: (waiting: Waiting, partition: number) => boolean): void {
    for (const partition of Array.from(this.#waiting.keys())) {
      const letters = this.#waiting.get(partition) ?? [];
      const kept: Waiting[] = [];
      this.#waiting.delete(partition);
      for (const waiting of letters) {
        if (dealtWith(waiting, partition)) this.#bytes -= sizeOf(waiting.body);
        else kept.push(waiting);
      }
      const left = kept.concat(this.#waiting.get(partition) ?? []);
      if (left.length > 0) this.#waiting.set(partition, left);
    }
  }
}
