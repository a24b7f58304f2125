import type { Feed, FeedOutlet, TerminationReason } from "../sip/index.ts";
import type { Snapshot, Topic } from "./topic.ts";
import type { WatcherRow } from "./watcher-table.ts";
import type { Watch, Watches } from "./watches.ts";

/** A subscription to one user or room. */
export class SingleFeed implements Feed, Watch {
  readonly topic: Topic;
  readonly resource: string;
  readonly watcher: string;
  row: WatcherRow | undefined;
  readonly #watches: Watches;
  #outlet: FeedOutlet | undefined;
  #told: Snapshot | undefined;

  constructor(watches: Watches, topic: Topic, resource: string, watcher: string) {
    this.#watches = watches;
    this.topic = topic;
    this.resource = resource;
    this.watcher = watcher;
  }

  get pending(): boolean {
    return this.#watches.verdictOn(this) === "pending";
  }

  next(full: boolean, version: number): Buffer | undefined {
    const sight = this.#watches.sightOf(this);
    if (typeof sight === "string" || (!full && sight === this.#told)) return undefined;
    const body = sight.render(version - 1, this.#told);
    this.#told = sight;
    return body;
  }

  opened(outlet: FeedOutlet): void {
    this.#outlet = outlet;
    if (outlet.isFetch) this.#watches.fetched(this);
    else this.#watches.add(this);
    // The rules may have changed while the subscription was being stored.
    this.#endIfRefused();
  }

  closed(reason: TerminationReason): void {
    this.#watches.remove(this, reason);
  }

  wake(): void {
    this.#endIfRefused();
    this.#outlet?.flush();
  }

  #endIfRefused(): void {
    const verdict = this.#watches.verdictOn(this);
    if (verdict === "rejected" || verdict === "noresource") this.#outlet?.end(verdict);
  }
}
