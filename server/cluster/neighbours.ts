import type { BackEndEnding, BackEndRequest, SightReport, Veil } from "../../presence/index.ts";
import type { Binding } from "../../proxy/index.ts";
import { SetIndex, type CallReport, type Clock, type RecordStore } from "../../sip/index.ts";
import type { SignInRecord } from "../accounts/sign-ins.ts";
import type { Core } from "../core.ts";
import type { Elsewhere } from "../wiring/elsewhere.ts";
import type { Board } from "./bulletin.ts";
import type { Voice } from "./letters.ts";
import { liveBindings, signInKey, type Notices } from "./notices.ts";
import { partitionOf } from "./partition.ts";
import type { Tie, Ties } from "./ties.ts";

export interface NeighboursOptions {
  readonly voice: Voice;
  readonly clock: Clock;
  readonly notices: Notices;
  readonly ties: Ties;
  readonly core: () => Core;
}

interface Question {
  readonly watcher: string;
  readonly user: string;
}

interface Availability {
  readonly tie: Tie<Question>;
  value: boolean;
  wanted: boolean;
}

/** How often the focus is asked whether it still waits for someone. */
const REVIEW_INTERVAL = 30_000;

/** One partition's dealings with the others: its boards, and both ends of its ties. */
export class Neighbours implements Elsewhere {
  readonly #options: NeighboursOptions;
  readonly #bindings: Board<readonly Binding[]>;
  readonly #scripts: Board<{ readonly text: string }>;
  readonly #veils: Board<Veil>;
  readonly #signIns: Board<SignInRecord>;
  readonly #calls = new Map<string, Tie<CallReport>>();
  readonly #availabilities = new Map<string, Availability>();
  /** By user: who elsewhere waits for them to be free. */
  readonly #askers = new SetIndex<() => void>();
  /** The users that something was stored for, until the boards are published. */
  #restored: Set<string> | undefined = new Set();
  #tiesMade = 0;

  constructor(options: NeighboursOptions) {
    const { notices, voice, ties, core } = options;
    const board = String(voice.partition);
    this.#options = options;
    this.#bindings = notices.bindings.open(board, voice.epoch);
    this.#scripts = notices.scripts.open(board, voice.epoch);
    this.#veils = notices.veils.open(board, voice.epoch);
    this.#signIns = notices.signIns.open(board, voice.epoch);

    ties.serve<BackEndRequest, SightReport>("watch", (request, answer) => {
      const end = core().presence.agent.serveBackEnd(request, answer);
      return { close: (reason = "deactivated") => end(reason as BackEndEnding) };
    });
    ties.serve<CallReport, never>("call", (first) => {
      let last = first;
      const update = (report: CallReport): void => core().presence.reportCall((last = report));
      update(first);
      return { update, close: () => update({ ...last, state: "terminated" }) };
    });
    ties.serve<Question, boolean>("availability", ({ watcher, user }, answer) => {
      let told: boolean | undefined;
      const tell = (): void => {
        const available = core().presence.isAvailableTo(watcher, user);
        if (available !== told) answer((told = available));
      };
      this.#askers.add(user, tell);
      tell();
      return { close: () => this.#askers.delete(user, tell) };
    });
  }

  /** Posts the records that other nodes read, as they are loaded and committed. */
  posting<T>(kind: string, store: RecordStore<T>): RecordStore<T> {
    const post = (address: string, key: string, record: unknown): void => {
      if (kind === "sign-ins") this.#signIns.set(signInKey(address, key), record as SignInRecord | undefined);
      else if (kind === "scripts")
        this.#scripts.set(address, typeof record === "string" ? { text: record } : undefined);
      else this.#restored?.add(address);
    };
    const load = async (): ReturnType<RecordStore<T>["load"]> => {
      const stored = await store.load();
      for (const { address, key, record } of stored) post(address, key, record);
      return stored;
    };
    if (["bindings", "privacy", "publications"].includes(kind)) return { ...store, load };
    if (kind !== "sign-ins" && kind !== "scripts") return store;
    return {
      load,
      put: (address, key, record) => store.put(address, key, record).then(() => post(address, key, record)),
      delete: (address, key) => store.delete(address, key).then(() => post(address, key, undefined)),
    };
  }

  /** Once the core has taken up what was stored. */
  publish(): void {
    const users = this.#restored ?? [];
    this.#restored = undefined;
    for (const user of users) {
      this.bindingsChanged(user);
      this.presenceChanged(user);
    }
    for (const board of [this.#bindings, this.#scripts, this.#veils, this.#signIns]) board.publish();
  }

  close(): void {
    for (const board of [this.#bindings, this.#scripts, this.#veils, this.#signIns]) board.close();
  }

  has(address: string): boolean {
    return partitionOf(address) !== this.#options.voice.partition;
  }

  bindings(user: string): readonly Binding[] {
    const { notices, clock } = this.#options;
    return liveBindings(notices, String(partitionOf(user)), user, clock.now());
  }

  script(user: string): { readonly text: string } | undefined {
    return this.#options.notices.scripts.get(String(partitionOf(user)), user);
  }

  veil(user: string): Veil | undefined {
    return this.#options.notices.veils.get(String(partitionOf(user)), user);
  }

  subscribe(request: BackEndRequest, told: (report: SightReport) => void): (reason: BackEndEnding) => void {
    const state = { key: this.#newKey(), kind: "watch", request };
    const tie = this.#options.ties.open(partitionOf(request.resource), state, told);
    return (reason) => tie.close(reason);
  }

  /** A report's id outlives a move of its call, so the lamp stays lit through one. */
  reportCall(report: CallReport): void {
    const key = `${report.address} ${report.id}`;
    const tie = this.#calls.get(key);
    if (report.state === "terminated") {
      this.#calls.delete(key);
      tie?.close();
    } else if (tie !== undefined) tie.update(report);
    else {
      const state = { key, kind: "call", request: report };
      this.#calls.set(key, this.#options.ties.open(partitionOf(report.address), state));
    }
  }

  isAvailableTo(watcher: string, user: string): boolean {
    const availability = this.#availabilities.get(`${watcher} ${user}`) ?? this.#ask({ watcher, user });
    availability.wanted = true;
    return availability.value;
  }

  bindingsChanged(user: string): void {
    if (this.#restored !== undefined) return void this.#restored.add(user);
    const bindings = this.#options.core().routing.location.bindings(user);
    this.#bindings.set(user, bindings.length === 0 ? undefined : bindings);
  }

  presenceChanged(user: string): void {
    if (this.#restored !== undefined) return void this.#restored.add(user);
    const veil = this.#options.core().presence.agent.veilOf(user);
    if (JSON.stringify(veil) !== JSON.stringify(this.#veils.get(user))) this.#veils.set(user, veil);
    for (const tell of this.#askers.get(user)) tell();
  }

  #newKey(): string {
    return `${this.#options.voice.epoch}.${++this.#tiesMade}`;
  }

  /** The focus never says that it has stopped waiting, so the tie lasts while a nudge makes it ask again. */
  #ask(request: Question): Availability {
    const { ties, clock, core } = this.#options;
    const key = `${request.watcher} ${request.user}`;
    const nudge = (): void => core().conferencing.availabilityChanged(request.user);
    const state = { key: this.#newKey(), kind: "availability", request };
    const tie = ties.open(partitionOf(request.user), state, (value: boolean) => {
      availability.value = value;
      nudge();
    });
    const availability = { tie, value: false, wanted: true };
    const review = (): void => {
      availability.wanted = false;
      nudge();
      if (availability.wanted) return void clock.after(REVIEW_INTERVAL, review);
      this.#availabilities.delete(key);
      tie.close();
    };
    clock.after(REVIEW_INTERVAL, review);
    this.#availabilities.set(key, availability);
    return availability;
  }
}
