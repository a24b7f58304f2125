import { Compositor, presencePackage } from "../../presence/index.ts";
import type { Binding } from "../../proxy/index.ts";
import { uriOfLocalEnd, type CallReport, type ServerTransaction } from "../../sip/index.ts";
import { BuddyLists } from "../accounts/buddy-lists.ts";
import type { Department, SharedParts } from "./parts.ts";

export interface PresenceLinks {
  readonly bindings: (user: string) => readonly Binding[];
  /** What `isAvailableTo` says of this user may have changed, for any watcher. */
  readonly availabilityChanged: (user: string) => void;
}

/** Who is available, and who may know. */
export class Presence implements Department {
  readonly compositor: Compositor;
  readonly buddyLists: BuddyLists;
  readonly #parts: SharedParts;
  readonly #links: PresenceLinks;

  constructor(parts: SharedParts, links: PresenceLinks) {
    const { settings, endpoint, domain, notifier, records, exists, expiry } = parts;
    this.#parts = parts;
    this.#links = links;
    this.buddyLists = new BuddyLists(records("buddies"), exists, settings.maxListEntries);
    this.compositor = new Compositor({
      endpoint,
      domain,
      store: records("publications"),
      expiry,
      maxBytes: settings.maxMessageBytes,
      maxXmlDepth: settings.maxXmlDepth,
      maxPublications: settings.maxPublications,
      exists,
      changed: (user) => notifier.changed("presence", user),
    });
    notifier.serve(presencePackage(this.compositor, exists));
  }

  /** Takes every new SUBSCRIBE but those that a room answers itself. */
  subscribe(transaction: ServerTransaction, subscriber: string, resource: string): Promise<void> {
    const { notifier, endpoint } = this.#parts;
    const sips = transaction.request.target?.scheme === "sips";
    const contact = `<${uriOfLocalEnd(endpoint.transport, transaction.flow, { sips })}>`;
    return notifier.subscribe(transaction, { resource, subscriber, dialog: { contact } });
  }

  /** Whether a user is free to be rung, as far as this watcher may know. */
  isAvailableTo(_watcher: string, user: string): boolean {
    return this.#links.bindings(user).length > 0;
  }

  bindingsChanged(user: string): void {
    this.#links.availabilityChanged(user);
  }

  reportCall({ address }: CallReport): void {
    this.#links.availabilityChanged(address);
  }

  async restore(): Promise<void> {
    await this.buddyLists.restore();
    await this.compositor.restore();
  }

  removed(kind: "user" | "room", name: string): void {
    if (kind === "room") return;
    this.#parts.notifier.end("presence", name, "noresource");
    this.compositor.forget(name);
    this.buddyLists.forget(name);
  }
}
