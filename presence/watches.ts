import { SetIndex, type SubHandling, type TerminationReason } from "../sip/index.ts";
import type { Snapshot, Topic } from "./topic.ts";
import type { WatcherRow, WatcherTable } from "./watcher-table.ts";

/** One watcher's interest in one resource: a subscription, or an entry of a list. */
export interface Watch {
  readonly topic: Topic;
  readonly resource: string;
  readonly watcher: string;
  /** Its place in watcher information, while it is pending, or is active and someone has asked. */
  row?: WatcherRow | undefined;
  /** What it sees may have changed. */
  wake(): void;
}

export type Verdict = "active" | "pending" | "rejected" | "noresource";
/** A state, or why there is none to see. */
export type Sight = Snapshot | Exclude<Verdict, "active">;

const VERDICTS = { allow: "active", "polite-block": "active", confirm: "pending", block: "rejected" } as const;

/** Every watch, and the one place where privacy decides what each of them sees. */
export class Watches {
  readonly #table: WatcherTable;
  readonly #handlingOf: (resource: string, watcher: string) => SubHandling;
  readonly #byResource = new SetIndex<Watch>();

  constructor(table: WatcherTable, handlingOf: (resource: string, watcher: string) => SubHandling) {
    this.#table = table;
    this.#handlingOf = handlingOf;
    table.complete = (user) => {
      for (const watch of this.#byResource.get(user)) {
        if (this.verdictOn(watch) === "active") watch.row ??= table.list(user, watch.watcher, "active");
      }
    };
  }

  verdictOn({ topic, resource, watcher }: Watch): Verdict {
    return topic.exists(resource) ? VERDICTS[this.#handlingOf(resource, watcher)] : "noresource";
  }

  sightOf({ topic, resource, watcher }: Watch): Sight {
    if (!topic.exists(resource)) return "noresource";
    const handling = this.#handlingOf(resource, watcher);
    if (handling === "allow") return topic.snapshot(resource, watcher);
    return handling === "polite-block" ? topic.blank(resource) : VERDICTS[handling];
  }

  add(watch: Watch): void {
    this.#byResource.add(watch.resource, watch);
    this.record(watch);
  }

  /** A fetch is over too soon to be listed, unless it leaves a question (RFC 3857 §4.7.2). */
  fetched(watch: Watch): void {
    const { resource: user, watcher } = watch;
    if (this.verdictOn(watch) === "pending") this.#table.wait({ user, watcher, status: "pending", event: "subscribe" });
  }

  /** `withdrawn` is for an entry that its watcher has taken off a list, and so no longer asks about. */
  remove(watch: Watch, reason: TerminationReason | "withdrawn"): void {
    const { row } = watch;
    this.#byResource.delete(watch.resource, watch);
    watch.row = undefined;
    if (row?.status === "pending" && reason === "timeout") this.#table.wait(row);
    else if (row !== undefined) this.#table.move(row, "terminated", reason === "withdrawn" ? "timeout" : reason);
  }

  changed(topic: Topic, resource: string): void {
    for (const watch of this.#byResource.get(resource)) if (watch.topic.name === topic.name) watch.wake();
  }

  /** The resource has changed its rules, or is gone. */
  reconsider(resource: string): void {
    for (const row of this.#table.waitingFor(resource)) {
      const verdict = VERDICTS[this.#handlingOf(resource, row.watcher)];
      if (verdict !== "pending") this.#table.move(row, "terminated", verdict === "active" ? "approved" : "rejected");
    }
    for (const watch of this.#byResource.get(resource)) {
      this.record(watch);
      watch.wake();
    }
  }

  /** Brings a watch's row into line with the verdict on it. */
  record(watch: Watch): void {
    const { resource, watcher, row } = watch;
    const verdict = this.verdictOn(watch);
    if (row?.status === verdict || !this.#byResource.get(resource).has(watch)) return;
    if (verdict === "rejected" || verdict === "noresource") {
      watch.row = undefined;
      if (row !== undefined) this.#table.move(row, "terminated", verdict);
    } else if (row === undefined) {
      watch.row = this.#table.add(resource, watcher, verdict);
    } else {
      // RFC 3857 has no event for going back to pending.
      this.#table.move(row, verdict, verdict === "active" ? "approved" : "subscribe");
    }
  }
}
