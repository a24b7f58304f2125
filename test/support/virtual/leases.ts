// The cluster's database in memory: the twin of server/cluster/leases/postgres.ts, on virtual time.
import type { LeaseDatabase, LeaseRow, NodeRow, Term } from "../../../server/cluster/leases/database.ts";
import { LeasedMembership } from "../../../server/cluster/leases/membership.ts";
import { BEAT_PATIENCE } from "../../../server/cluster/leases/timing.ts";
import type { Member, NodeFacts } from "../../../server/cluster/membership.ts";
import { ALL_PARTITIONS, partitionOf } from "../../../server/cluster/partition.ts";
import type { Log } from "../../../server/log.ts";
import type { Clock } from "../../../sip/index.ts";
import type { MemoryStore } from "./memory-store.ts";

/**
 * `refused` fails at once, as while PostgreSQL restarts. The others fail when patience runs out: `cut` loses the
 * request, `deaf` loses the answer, and `late` delivers the request some time after that.
 */
export type Outage = "refused" | "cut" | "deaf" | "late";

export class MemoryLeases {
  readonly nodes = new Map<string, NodeRow>();
  readonly leases: (LeaseRow & { attempt: number })[] = ALL_PARTITIONS.map((partition) => ({
    partition,
    epoch: 0,
    owner: null,
    attempt: 0,
  }));
  /** For every node. */
  outage: Outage | undefined;
  /** By the node's name. */
  readonly outages = new Map<string, Outage>();
  /** Each way, in milliseconds. */
  latency = () => 1;
  /** Whether a user or room has this name. */
  hasEntry = (_name: string) => false;
  readonly #store: MemoryStore;
  readonly #clock: Clock;

  /** `clock` is the database's own, which no node's death stops. */
  constructor(store: MemoryStore, clock: Clock) {
    this.#store = store;
    this.#clock = clock;
  }

  /** A node's membership. Kill or pause its `clock`, and it hears no more from the database. */
  membership(facts: NodeFacts, clock: Clock, log: Log = () => {}) {
    return new LeasedMembership(this.connect(facts.name, clock), { facts, clock, monotonic: () => clock.now(), log });
  }

  connect(name: string, clock: Clock): LeaseDatabase {
    const ask = <T>(patience: number, operation: () => T) =>
      new Promise<T>((resolve, reject) => {
        const outage = this.outage ?? this.outages.get(name);
        const fail = (delay: number, message: string) => clock.after(delay, () => reject(new Error(message)));
        if (outage === "refused") return void fail(this.latency(), "the database refuses connections");
        if (outage !== undefined) fail(patience, "the database does not answer");
        if (outage === "cut") return;
        // A process that is dead or paused sends nothing.
        clock.after(0, () =>
          this.#clock.after(outage === "late" ? patience + 700 : this.latency(), () => {
            try {
              const result = operation();
              if (outage === undefined) clock.after(this.latency(), () => resolve(result));
            } catch (error) {
              clock.after(this.latency(), () => reject(error));
            }
          }),
        );
      });
    return {
      join: (node) => ask(BEAT_PATIENCE, () => this.#join(node)),
      beat: (node) => ask(BEAT_PATIENCE, () => this.#beat(node)),
      look: () => ask(BEAT_PATIENCE, () => this.#view()),
      remove: (id, beat) =>
        ask(2500, () => {
          if (beat !== undefined && this.nodes.get(id)?.beat !== beat) return;
          this.nodes.delete(id);
          for (const lease of this.leases) if (lease.owner === id) this.#pass(lease, null);
        }),
      move: (moves) =>
        ask(2500, () => {
          for (const move of moves.filter((term) => this.#runs(term))) {
            this.#pass(move, this.nodes.get(move.to ?? "")?.draining === false ? move.to : null);
          }
        }),
      load: (partitions) =>
        ask(5000, () =>
          [...this.#store.rows.values()]
            .map((row) => ({ ...row, partition: partitionOf(row.address) }))
            .filter(({ partition }) => partitions.includes(partition)),
        ),
      write: (groups, attempt) =>
        ask(5000, () => {
          if (this.#store.failing) throw new Error("The disk is full");
          return groups.map((group) => {
            const lease = this.leases[group.partition]!;
            if (!this.#runs(group) || lease.attempt > attempt) return false;
            lease.attempt = attempt;
            for (const [kind, address, key, json] of group.writes) {
              this.#store.writes++;
              if (json === null) this.#store.rows.delete(`${kind} ${address} ${key}`);
              else this.#store.rows.set(`${kind} ${address} ${key}`, { kind, address, key, json });
            }
            return true;
          });
        }),
      sweep: (address, term) =>
        ask(5000, () => {
          if (!(term && this.#runs(term)) && this.hasEntry(address)) return;
          for (const [id, row] of this.#store.rows) if (row.address === address) this.#store.rows.delete(id);
        }),
      close: async () => {},
    };
  }

  #runs({ partition, epoch }: Term) {
    return this.leases[partition]!.epoch === epoch;
  }

  #pass({ partition, epoch }: Term, owner: string | null) {
    this.leases[partition] = { partition, epoch: epoch + 1, owner, attempt: 0 };
  }

  #join(node: Member) {
    const isTaken = [...this.nodes.values()].some(({ name }) => name === node.name);
    if (!isTaken) this.nodes.set(node.id, { ...node, beat: 0 });
    return this.#beat(node);
  }

  #beat(node: Member) {
    const row = this.nodes.get(node.id);
    if (row) this.nodes.set(node.id, { ...node, beat: row.beat + 1, draining: row.draining || node.draining });
    return this.#view();
  }

  #view() {
    const leases = this.leases.map(({ partition, epoch, owner }) => ({ partition, epoch, owner }));
    return { nodes: [...this.nodes.values()], leases };
  }
}

/** A view of a clock whose timers can be held back, as a process's are by SIGSTOP. */
export function pausableClock(clock: Clock) {
  let held: (() => void)[] | undefined;
  return {
    now: () => clock.now(),
    after(delay: number, action: () => void) {
      let isCancelled = false;
      const run = () => {
        if (held) held.push(run);
        else if (!isCancelled) action();
      };
      const timer = clock.after(delay, run);
      return {
        cancel() {
          isCancelled = true;
          timer.cancel();
        },
      };
    },
    get isPaused() {
      return held !== undefined;
    },
    pause() {
      held ??= [];
    },
    resume() {
      for (const run of held ?? []) clock.after(0, run);
      held = undefined;
    },
  };
}
