import { batch, computed, signal } from "@preact/signals";
import { applyWatcherinfo, readWatcherinfo, WATCHERINFO_TYPE, type KnownWatchers } from "../../sip/documents/index.ts";
import { Pace } from "../platform/pace.ts";
import { Stored } from "../platform/stored.ts";
import type { Line } from "../signalling/line.ts";
import { Subscription } from "../signalling/subscription.ts";
import type { Directory } from "./directory.ts";
import { peopleAmong, type WatcherPeople } from "./watcher-people.ts";

/** As many as may have a rule, unless the server is set otherwise. */
const MOST_PUT_OFF = 1000;

/** Who watches the user, and who waits for an answer (RFC 3857). */
export class Watchers {
  /** Absent until the server has said. */
  readonly people = signal<WatcherPeople | undefined>(undefined);
  /** Those who wait, and whom this tab has not put off. */
  readonly asking = computed<readonly string[]>(() => {
    const putOff = this.#putOff.value;
    return this.people.value?.waiting.map(({ name }) => name).filter((user) => !putOff.has(user)) ?? [];
  });
  readonly #putOff = signal<ReadonlySet<string>>(new Set());
  readonly #stored: Stored<readonly string[]>;
  readonly #self: string;
  readonly #directory: Directory;
  readonly #subscription: Subscription;
  readonly #pace = new Pace();
  #known: KnownWatchers | undefined;

  constructor(line: Line, directory: Directory) {
    this.#self = line.identity.user;
    this.#directory = directory;
    this.#stored = new Stored("tab", `putOff.${this.#self}`);
    this.#putOff.value = new Set(this.#stored.read());
    this.#subscription = new Subscription(
      line,
      { target: line.uriOf(this.#self), event: "presence.winfo", accept: WATCHERINFO_TYPE },
      { notified: (body, isFirst) => this.#apply(body, isFirst) },
    );
  }

  /** Stops asking about those who wait now. They go on waiting, and another tab asks again. */
  putOff(): void {
    this.#keep([...this.#putOff.peek(), ...this.asking.peek()].slice(-MOST_PUT_OFF));
  }

  stop(): void {
    this.#subscription.stop();
    this.#pace.clear();
  }

  #apply(body: Uint8Array, isFirst: boolean): void {
    if (isFirst) this.#known = undefined;
    const document = readWatcherinfo(body);
    if (!document.ok) return;
    const update = applyWatcherinfo(this.#known, document.value);
    if (update.outcome === "gap") void this.#subscription.refresh();
    if (update.outcome !== "applied") return;
    this.#known = update.known;
    this.#pace.run(() => this.#show(peopleAmong(update.known.watchers, this.#self)));
  }

  #show(people: WatcherPeople): void {
    const putOff = this.#putOff.peek();
    const answered = new Set(people.watching.map(({ name }) => name).filter((user) => putOff.has(user)));
    batch(() => {
      this.#directory.learn([...people.watching, ...people.waiting]);
      this.people.value = people;
      if (answered.size > 0) this.#keep([...putOff].filter((user) => !answered.has(user)));
    });
  }

  #keep(putOff: readonly string[]): void {
    this.#putOff.value = new Set(putOff);
    this.#stored.write(putOff);
  }
}
