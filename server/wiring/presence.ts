import { hash } from "node:crypto";
import { hides, Incarnations, PresenceAgent, type Compositor } from "../../presence/index.ts";
import type { Binding } from "../../proxy/index.ts";
import { uriOfLocalEnd, type CallReport, type ServerTransaction } from "../../sip/index.ts";
import { BuddyLists } from "../accounts/buddy-lists.ts";
import type { Department, SharedParts } from "./parts.ts";

export interface PresenceLinks {
  readonly bindings: (user: string) => readonly Binding[];
  /** What `isAvailableTo` says of this user may have changed, for any watcher. */
  readonly availabilityChanged: (user: string) => void;
}

/** Enough to tell that a password has changed, and too little to confirm a guess at it. */
function fingerprint(secret: string): string {
  return hash("sha256", secret).slice(0, 6);
}

/** Who is available, and who may know. */
export class Presence implements Department {
  readonly agent: PresenceAgent;
  readonly compositor: Compositor;
  readonly buddyLists: BuddyLists;
  readonly #parts: SharedParts;
  readonly #incarnations: Incarnations;

  constructor(parts: SharedParts, links: PresenceLinks) {
    const { settings, directory, records, account, exists } = parts;
    this.#parts = parts;
    // The oldest accounts have no id, and any that takes the name of one has.
    const idOf = (user: string): string | undefined => (exists(user) ? (account(user)?.id ?? "") : undefined);
    const incarnations = (this.#incarnations = new Incarnations(idOf, records("incarnations")));
    parts.notifier.tellAccountsBy(idOf);
    this.buddyLists = new BuddyLists(records("buddies"), exists, settings.maxListEntries, {
      incarnations,
      changed: (user) => this.agent.buddiesChanged(user),
    });
    this.agent = new PresenceAgent({
      ...parts,
      incarnations,
      limits: settings,
      backEnds: parts.elsewhere,
      isStandingRoom: (name) => directory.room(name) !== undefined,
      displayNameOf: (user) => account(user)?.displayName,
      credentialsOf: (user) => fingerprint(account(user)?.hashes["SHA-256"] ?? ""),
      buddiesOf: (user) => this.buddyLists.of(user),
      registrations: links.bindings,
      availabilityChanged: links.availabilityChanged,
    });
    this.compositor = this.agent.compositor;
  }

  /** Takes every new SUBSCRIBE but those that a room answers itself. */
  subscribe(transaction: ServerTransaction, subscriber: string, resource: string): Promise<void> {
    const { notifier, endpoint } = this.#parts;
    const sips = transaction.request.target?.scheme === "sips";
    const contact = `<${uriOfLocalEnd(endpoint.transport, transaction.flow, { sips })}>`;
    return notifier.subscribe(transaction, { resource, subscriber, dialog: { contact } });
  }

  /** Whether a user is free to be rung, as far as this watcher may know. */
  isAvailableTo(watcher: string, user: string): boolean {
    return this.agent.isAvailableTo(watcher, user);
  }

  /** Whether this watcher may not know if the user is online. */
  hidesFrom(user: string, watcher: string): boolean {
    const { elsewhere } = this.#parts;
    const veil = elsewhere?.has(user) ? elsewhere.veil(user) : this.agent.veilOf(user);
    return user !== watcher && veil !== undefined && hides(veil, watcher, this.#incarnations);
  }

  bindingsChanged(user: string): void {
    this.agent.registrationsChanged(user);
  }

  reportCall(report: CallReport): void {
    this.agent.reportCall(report);
  }

  async restore(): Promise<void> {
    await this.#incarnations.restore();
    await this.buddyLists.restore();
    await this.agent.restore();
  }

  removed(_kind: "user" | "room", name: string): void {
    this.#incarnations.forget(name);
    this.buddyLists.forget(name);
    this.agent.forget(name);
  }
}
