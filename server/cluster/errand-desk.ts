import { deserialize, serialize } from "node:v8";
import type { Clock, Timer } from "../../sip/index.ts";
import { Unreachable } from "../cores.ts";
import type { PartitionLetters } from "./letters.ts";
import { LONGEST_WAIT, type Mailroom } from "./mailroom.ts";
import type { Post } from "./post.ts";

type Errand = PartitionLetters["errand"];

/** Does an errand by its name. */
export type Perform = (name: string, given: readonly unknown[]) => unknown;

interface Pending {
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: Error) => void;
  readonly timer: Timer;
}

const OF_A_PARTITION = LONGEST_WAIT + 3000;
const OF_A_NODE = 4000;
const MOST_PENDING = 10_000;

/** Questions that go to the owner of a partition or to a node, and their answers. */
export class ErrandDesk {
  readonly #clock: Clock;
  readonly #post: Post;
  readonly #mailroom: Mailroom;
  readonly #pending = new Map<number, Pending>();
  #lastId = 0;

  constructor(clock: Clock, post: Post, mailroom: Mailroom, performRound: Perform) {
    this.#clock = clock;
    this.#post = post;
    this.#mailroom = mailroom;
    post.on("round", (errand, _from, body) => void this.serve(errand, body, performRound));
    post.on("outcome", ({ id, error }, _from, body) => {
      const pending = this.#settle(id);
      if (error === undefined) pending?.resolve(body && deserialize(body));
      else pending?.reject(new Unreachable(error));
    });
  }

  atPartition(partition: number, name: string, given: readonly unknown[]): Promise<unknown> {
    return this.#ask(name, OF_A_PARTITION, (errand) => {
      this.#mailroom.send(partition, { kind: "errand", ...errand }, serialize(given));
    });
  }

  atNode(node: string, name: string, given: readonly unknown[]): Promise<unknown> {
    return this.#ask(name, OF_A_NODE, (errand) => this.#post.send(node, "round", errand, serialize(given)));
  }

  /** Resolves once the answer has been sent. */
  serve({ name, id, asker }: Errand, body: Buffer | undefined, perform: Perform): Promise<void> {
    const work = async (): Promise<Buffer> => serialize(await perform(name, body ? deserialize(body) : []));
    return work().then(
      (result) => this.#post.send(asker, "outcome", { id }, result),
      (error: unknown) => this.refuse({ name, id, asker }, error instanceof Error ? error.message : String(error)),
    );
  }

  refuse({ id, asker }: Errand, error: string): void {
    this.#post.send(asker, "outcome", { id, error });
  }

  #ask(name: string, patience: number, send: (errand: Errand) => void): Promise<unknown> {
    if (this.#pending.size >= MOST_PENDING) return Promise.reject(new Unreachable("too many errands are under way"));
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      const timer = this.#clock.after(patience, () => this.#settle(id)?.reject(new Unreachable("no node answered")));
      this.#pending.set(id, { resolve, reject, timer });
      send({ name, id, asker: this.#post.id });
    });
  }

  #settle(id: number): Pending | undefined {
    const pending = this.#pending.get(id);
    this.#pending.delete(id);
    pending?.timer.cancel();
    return pending;
  }
}
