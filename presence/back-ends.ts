// Back-end subscriptions (RFC 4662 §6): how a list follows a member whose state another presence agent holds.
import type { DialogEntry, Domain, TerminationReason } from "../sip/index.ts";
import { DialogSnapshot } from "./dialog-snapshot.ts";
import type { Snapshot, Topic } from "./topic.ts";
import type { Sight, Verdict, Watch, Watches } from "./watches.ts";

export interface BackEndRequest {
  /** The name of the event package. */
  readonly topic: string;
  readonly resource: string;
  readonly watcher: string;
  readonly isFetch: boolean;
}

/** A sight as plain data. */
export type SightReport =
  Exclude<Verdict, "active"> | { readonly document: string } | { readonly dialogs: readonly DialogEntry[] };

export type BackEndEnding = TerminationReason | "withdrawn";

export interface BackEnds {
  /** Whether another agent holds this resource. */
  has(resource: string): boolean;
  /** `told` hears the state, never during this call, and then each change. It may hear one twice. Returns the ending. */
  subscribe(request: BackEndRequest, told: (report: SightReport) => void): (reason: BackEndEnding) => void;
}

/** All who are told of one snapshot share its report. */
const REPORTS = new WeakMap<Snapshot, SightReport>();

function reportOf(sight: Sight): SightReport {
  if (typeof sight === "string") return sight;
  if (sight instanceof DialogSnapshot) return { dialogs: sight.dialogs };
  const report = REPORTS.get(sight) ?? { document: sight.render(0, undefined).toString() };
  REPORTS.set(sight, report);
  return report;
}

/** The holder's side. Privacy and watcher information treat it as they do an entry of a list here. */
export function serveBackEnd(
  watches: Watches,
  topic: Topic,
  { resource, watcher, isFetch }: BackEndRequest,
  tell: (report: SightReport) => void,
): (reason: BackEndEnding) => void {
  let told: Sight | undefined;
  const watch: Watch = {
    topic,
    resource,
    watcher,
    wake() {
      const sight = watches.sightOf(watch);
      if (sight === told) return;
      // An account may have been made since the list named it.
      if (told === "noresource") watches.record(watch);
      tell(reportOf((told = sight)));
    },
  };
  if (isFetch) watches.fetched(watch);
  else watches.add(watch);
  watch.wake();
  return (reason) => watches.remove(watch, reason);
}

interface BackEnd {
  readonly end: (reason: BackEndEnding) => void;
  /** The last report: its document, or else its JSON. */
  heard?: string;
  sight?: Sight;
}

/** The watches of lists' members, wherever their state is. */
export class MemberWatches {
  readonly #watches: Watches;
  readonly #domain: Domain;
  readonly #backEnds: BackEnds | undefined;
  /** Kept past their end, since the last NOTIFY of a list reads them. */
  readonly #open = new WeakMap<Watch, BackEnd>();

  constructor(watches: Watches, domain: Domain, backEnds: BackEnds | undefined) {
    this.#watches = watches;
    this.#domain = domain;
    this.#backEnds = backEnds;
  }

  /** Nothing until a back-end subscription has been answered. */
  sightOf(watch: Watch): Sight | undefined {
    const backEnd = this.#open.get(watch);
    return backEnd === undefined ? this.#watches.sightOf(watch) : backEnd.sight;
  }

  /** False if its state has yet to come. */
  add(watch: Watch, isFetch: boolean): boolean {
    const { topic, resource, watcher } = watch;
    if (resource === "" || this.#backEnds?.has(resource) !== true) {
      if (isFetch) this.#watches.fetched(watch);
      else this.#watches.add(watch);
      return true;
    }
    const request = { topic: topic.name, resource, watcher, isFetch };
    this.#open.set(watch, { end: this.#backEnds.subscribe(request, (report) => this.#hear(watch, report)) });
    return false;
  }

  record(watch: Watch): void {
    if (!this.#open.has(watch)) this.#watches.record(watch);
  }

  remove(watch: Watch, reason: BackEndEnding): void {
    const backEnd = this.#open.get(watch);
    if (backEnd === undefined) this.#watches.remove(watch, reason);
    else backEnd.end(reason);
  }

  #hear(watch: Watch, report: SightReport): void {
    const backEnd = this.#open.get(watch);
    const heard = typeof report === "object" && "document" in report ? report.document : JSON.stringify(report);
    if (backEnd === undefined || backEnd.heard === heard) return;
    backEnd.heard = heard;
    backEnd.sight = typeof report === "string" ? report : this.#snapshotOf(watch.resource, report);
    watch.wake();
  }

  #snapshotOf(resource: string, report: Exclude<SightReport, string>): Snapshot {
    if ("dialogs" in report) return new DialogSnapshot(this.#domain.uriOf(resource), report.dialogs);
    // A small buffer that was kept would hold on to the whole 8 KiB of Node's pool that it was cut from.
    return { render: () => Buffer.from(report.document) };
  }
}
