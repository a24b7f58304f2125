import { deserialize, serialize } from "node:v8";
import type { Clock, Timer } from "../../sip/index.ts";
import { Unreachable, type Survey } from "../cores.ts";
import { POSTED_ERRANDS } from "../errands.ts";
import type { PartitionLetters } from "./letters.ts";
import { LONGEST_WAIT, type Mailroom } from "./mailroom.ts";
import type { Membership } from "./membership.ts";
import { ALL_PARTITIONS } from "./partition.ts";
import type { Post } from "./post.ts";

type Errand = PartitionLetters["errand"];

/** Does an errand by its name. */
export type Perform = (name: string, given: readonly unknown[]) => unknown;

export interface DeskParts {
  readonly clock: Clock;
  readonly post: Post;
  readonly mailroom: Mailroom;
  readonly membership: Membership;
  /** Gives each partition that is served here with its outcome. */
  readonly performRound: Perform;
}

/** Milliseconds for a node's answer, and then for that of a partition which no node has spoken for. */
interface Patience {
  readonly node: number;
  readonly partition: number;
}

interface Pending {
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
  readonly timer: Timer;
}

/** Outlasts the replacement of a dead node. */
const THOROUGH: Patience = { node: 4000, partition: LONGEST_WAIT + 3000 };
/** Outlasts an orderly handover. */
const BRISK: Patience = { node: 1500, partition: 1500 };
/** A round with nothing to do. Its answer shows that the letters before it have been read. */
const RECEIPT = "receipt";
const RECEIPT_PATIENCE = 1000;
const MOST_PENDING = 10_000;

function unlessUnreachable(error: unknown): undefined {
  if (error instanceof Unreachable) return undefined;
  throw error;
}

/** Questions that go to the owner of a partition or to a node, and their answers. */
export class ErrandDesk {
  readonly #parts: DeskParts;
  readonly #pending = new Map<number, Pending>();
  #lastId = 0;

  constructor(parts: DeskParts) {
    const { post, performRound } = parts;
    this.#parts = parts;
    post.on("round", (errand, _from, body) => {
      void this.serve(errand, body, errand.name === RECEIPT ? () => undefined : performRound);
    });
    // An error that comes with a body is a fault in the errand, and the body is what was thrown.
    post.on("outcome", ({ id, error }, _from, body) => {
      const pending = this.#settle(id);
      if (error === undefined) pending?.resolve(body && deserialize(body));
      else pending?.reject(body === undefined ? new Unreachable(error) : deserialize(body));
    });
  }

  atPartition(partition: number, name: string, given: readonly unknown[], patience = THOROUGH): Promise<unknown> {
    return this.#ask(name, patience.partition, (errand) => {
      this.#parts.mailroom.send(partition, { kind: "errand", ...errand }, serialize(given));
    });
  }

  async everywhere(name: string, given: readonly unknown[]): Promise<unknown[]> {
    const { outcomes, partial } = await this.survey(name, given, THOROUGH);
    if (partial) throw new Unreachable("a partition did not answer");
    return outcomes;
  }

  /** One letter to each node, and then one to each partition that was changing hands meanwhile. */
  async survey(name: string, given: readonly unknown[], patience = BRISK): Promise<Survey<unknown>> {
    const rounds = this.#parts.membership.members.map(({ id }) =>
      this.#atNode(id, name, given, patience.node).catch(unlessUnreachable),
    );
    const outcomes = new Map((await Promise.all(rounds)).flatMap((round) => (round ?? []) as [number, unknown][]));
    const late = ALL_PARTITIONS.filter((partition) => !outcomes.has(partition)).map(async (partition) => {
      outcomes.set(partition, await this.atPartition(partition, name, given, patience));
    });
    await Promise.all(late.map((asked) => asked.catch(unlessUnreachable)));
    return { outcomes: [...outcomes.values()], partial: outcomes.size < ALL_PARTITIONS.length };
  }

  /** Resolves once the answer has been sent. */
  async serve(errand: Errand, body: Buffer | undefined, perform: Perform): Promise<void> {
    const { name, id, asker } = errand;
    const { post } = this.#parts;
    try {
      const result = serialize(await perform(name, body ? deserialize(body) : []));
      if (POSTED_ERRANDS.has(name)) await this.#readByAll(asker);
      post.send(asker, "outcome", { id }, result);
    } catch (thrown) {
      if (thrown instanceof Unreachable) return this.refuse(errand, thrown.message);
      const fault = new Error(`The errand "${name}" failed: ${String(thrown)}`);
      if (thrown instanceof Error && thrown.stack !== undefined) fault.stack = thrown.stack;
      post.send(asker, "outcome", { id, error: fault.message }, serialize(fault));
    }
  }

  /** Whether this node still waits for its outcome. Done again after that, an errand might undo a later one. */
  awaits({ id, asker }: Errand): boolean {
    return asker === this.#parts.post.id && this.#pending.has(id);
  }

  refuse({ id, asker }: Errand, error: string): void {
    this.#parts.post.send(asker, "outcome", { id, error });
  }

  /** The asker reads the outcome after the rest anyway. A node that is silent is not waited for long. */
  async #readByAll(asker: string): Promise<void> {
    const { membership, post } = this.#parts;
    const others = membership.members.filter(({ id }) => id !== asker && post.reaches(id));
    await Promise.allSettled(others.map(({ id }) => this.#atNode(id, RECEIPT, [], RECEIPT_PATIENCE)));
  }

  #atNode(node: string, name: string, given: readonly unknown[], patience: number): Promise<unknown> {
    return this.#ask(name, patience, (errand) => this.#parts.post.send(node, "round", errand, serialize(given)));
  }

  #ask(name: string, patience: number, send: (errand: Errand) => void): Promise<unknown> {
    if (this.#pending.size >= MOST_PENDING) return Promise.reject(new Unreachable("too many errands are under way"));
    const { clock, post } = this.#parts;
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      const timer = clock.after(patience, () => this.#settle(id)?.reject(new Unreachable("no node answered")));
      this.#pending.set(id, { resolve, reject, timer });
      send({ name, id, asker: post.id });
    });
  }

  #settle(id: number): Pending | undefined {
    const pending = this.#pending.get(id);
    this.#pending.delete(id);
    pending?.timer.cancel();
    return pending;
  }
}
