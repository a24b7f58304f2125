import { pause, type Clock } from "../../../sip/index.ts";
import type { Log } from "../../log.ts";
import type { Tenant } from "../membership.ts";
import { partitionOf } from "../partition.ts";
import type { LeaseDatabase, Term } from "./database.ts";
import { Holding, type Stage } from "./holding.ts";
import { BEAT } from "./timing.ts";
import type { FencedWriter } from "./writer.ts";

/** The first are served while the rest load, and beats get their turn in between. */
const LOADED_AT_ONCE = 4;

/** A tenant that never finishes would keep a partition from everyone. */
const LONGEST_VACATE = 10_000;

interface Surroundings {
  readonly database: LeaseDatabase;
  readonly writer: FencedWriter;
  readonly clock: Clock;
  readonly log: Log;
  readonly tenant: Tenant;
  /** A holding has reached another stage by itself. */
  readonly progressed: () => void;
}

/** Brings this node's leases to its tenant, and back. */
export class Holdings {
  readonly #around: Surroundings;
  readonly #byPartition = new Map<number, Holding>();
  #isLoading = false;

  constructor(surroundings: Surroundings) {
    this.#around = surroundings;
  }

  get size(): number {
    return this.#byPartition.size;
  }

  at(...stages: Stage[]): Holding[] {
    return [...this.#byPartition.values()].filter(({ stage }) => stages.includes(stage));
  }

  /** These are all that the database says this node has. */
  match(terms: readonly Term[]): void {
    for (const holding of this.#byPartition.values()) {
      if (terms.some(({ partition, epoch }) => partition === holding.partition && epoch === holding.epoch)) continue;
      this.#byPartition.delete(holding.partition);
      this.#wrest(holding, "ended");
    }
    for (const term of terms) {
      if (this.#byPartition.has(term.partition)) continue;
      this.#byPartition.set(term.partition, new Holding(term, this.#around.writer));
    }
  }

  serve(isCurrent: () => boolean): void {
    if (!this.#isLoading) void this.#load();
    for (const holding of this.at("loaded")) {
      if (holding.stage !== "loaded" || !isCurrent()) continue;
      holding.stage = "serving";
      try {
        this.#around.tenant.take(holding);
      } catch (err) {
        this.#around.log("error", "A partition could not be started", { partition: holding.partition, err });
      }
    }
  }

  /** What the tenant never had can go at once. */
  declineUnserved(): void {
    for (const holding of this.at("granted", "loaded")) holding.stage = "vacated";
  }

  async vacate(holding: Holding): Promise<void> {
    const { tenant, clock, log, writer, progressed } = this.#around;
    const { partition } = holding;
    holding.stage = "vacating";
    const fault = await new Promise<unknown>((resolve) => {
      const limit = clock.after(LONGEST_VACATE, () => resolve(new Error("it took too long")));
      void (async () => tenant.vacate(partition))()
        .then(() => resolve(undefined), resolve)
        .finally(() => limit.cancel());
    });
    if (!holding.isWithTenant) return;
    if (fault === undefined) holding.stage = "flushing";
    else {
      log("error", "A partition could not be stopped in good order", { partition, err: fault });
      this.#wrest(holding, "flushing");
    }
    clock.after(0, progressed);
    await writer.flush();
    if (this.#byPartition.get(partition) === holding) holding.stage = "vacated";
    // Those whose last writes shared a commit then share a move.
    clock.after(0, progressed);
  }

  sweep(address: string): Promise<void> {
    const holding = this.#byPartition.get(partitionOf(address));
    holding?.omit(address);
    return this.#around.writer.sweep(address, holding);
  }

  #wrest(holding: Holding, stage: Stage): void {
    const { isWithTenant, partition } = holding;
    holding.stage = stage;
    try {
      if (isWithTenant) this.#around.tenant.lose(partition);
    } catch (err) {
      this.#around.log("error", "A partition could not be dropped in good order", { partition, err });
    }
  }

  async #load(): Promise<void> {
    const { database, clock, log, progressed } = this.#around;
    const wanted = this.at("granted").slice(0, LOADED_AT_ONCE);
    if (wanted.length === 0) return;
    this.#isLoading = true;
    try {
      const records = await database.load(wanted.map(({ partition }) => partition));
      for (const holding of wanted) holding.fill(records);
    } catch (err) {
      log("warn", "Partitions could not be loaded; trying again", { err });
      await pause(clock, BEAT / 2);
    }
    this.#isLoading = false;
    progressed();
  }
}
