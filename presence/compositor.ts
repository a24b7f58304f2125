import {
  committed,
  isWebSocket,
  NOT_STORED,
  parseEvent,
  parseSipUri,
  randomToken,
  Refusal,
  Turns,
  type Domain,
  type Endpoint,
  type PresenceDocument,
  type RecordStore,
  type ServerTransaction,
  type Timer,
} from "../sip/index.ts";
import type { ComposedPublication } from "./composition.ts";
import { Departures } from "./departures.ts";
import type { Devices, Origin } from "./devices.ts";
import { conditionOf, readPublish, soleSourceOf, type PublishLimits } from "./publish-request.ts";
import { RULES_EVENT } from "./rules-request.ts";
import { documentLimit, isPlainlyOver, oversized, roughSizeOf, sizeOf } from "./size.ts";

/** One device's published state, as it is stored. */
export interface Publication extends ComposedPublication {
  readonly etag: string;
  readonly expiresAt: number;
  /** The most that it adds to the composed document. */
  readonly bytes?: number;
  /** Where it came from, for a phone that is known to keep one publication and abandon others. */
  readonly soleFrom?: string | undefined;
  /** The WebSocket that it last came on. */
  readonly connection?: string | undefined;
  readonly origin?: Origin | undefined;
}

export interface CompositorOptions extends PublishLimits {
  readonly endpoint: Endpoint;
  readonly domain: Domain;
  readonly store: RecordStore<Publication>;
  readonly maxPublications: number;
  readonly devices: Devices;
  /** Takes a PUBLISH that sets its sender's privacy. */
  readonly publishRules: (transaction: ServerTransaction, user: string) => Promise<void>;
  readonly exists: (user: string) => boolean;
  /** What this user has published has changed. */
  readonly changed: (user: string) => void;
}

interface Held {
  readonly publication: Publication;
  readonly expiry: Timer;
}

const NO_MATCH = new Refusal(412);

/** The event state compositor for presence (RFC 3903). */
export class Compositor {
  readonly departures: Departures;
  readonly #options: CompositorOptions;
  readonly #presentities = new Map<string, readonly Held[]>();
  readonly #turns = new Turns();

  constructor(options: CompositorOptions) {
    this.#options = options;
    this.departures = new Departures(options.endpoint, (user, connection) => this.#departed(user, connection));
  }

  /** How many publications there are. */
  get size(): number {
    let size = 0;
    for (const publications of this.#presentities.values()) size += publications.length;
    return size;
  }

  publicationsOf(user: string): Publication[] {
    return this.#presentities.get(user)?.map(({ publication }) => publication) ?? [];
  }

  async publish(transaction: ServerTransaction, publisher: string, user: string): Promise<void> {
    const { request } = transaction;
    const refusal = this.#refuseAddress(publisher, user);
    if (refusal === undefined && parseEvent(request.headers.get("event"))?.name === RULES_EVENT) {
      return this.#options.publishRules(transaction, user);
    }
    const etag = refusal ?? conditionOf(request);
    if (etag instanceof Refusal) return transaction.refuse(etag);
    await this.#turns.take(user, async () => {
      const outcome = await this.#apply(transaction, user, etag);
      if (outcome instanceof Refusal) transaction.refuse(outcome);
    });
  }

  async restore(): Promise<void> {
    const { store, exists, endpoint } = this.#options;
    for (const { address, record } of await store.load()) {
      if (exists(address) && record.expiresAt > endpoint.clock.now()) this.#set(address, record);
      else this.#withdraw(address, record);
    }
  }

  /** For a user who has been removed. */
  forget(user: string): void {
    const change = (): void => {
      for (const publication of this.publicationsOf(user)) this.#withdraw(user, publication);
      this.#options.changed(user);
    };
    this.#turns.take(user, change).catch(this.#options.endpoint.onFault);
  }

  #departed(user: string, connection: string): void {
    const change = (): void => {
      const left = this.publicationsOf(user).filter((publication) => publication.connection === connection);
      for (const publication of left) this.#withdraw(user, publication);
      if (left.length > 0) this.#options.changed(user);
    };
    this.#turns.take(user, change).catch(this.#options.endpoint.onFault);
  }

  #refuseAddress(publisher: string, user: string): Refusal | undefined {
    if (!this.#options.exists(user)) return new Refusal(404, "No such user");
    return publisher === user ? this.#turns.crowded(user) : new Refusal(403, "You may publish only your own presence");
  }

  /** RFC 3903 §6, from the matching of the ETag on. */
  async #apply(transaction: ServerTransaction, user: string, etag: string | undefined): Promise<Refusal | undefined> {
    const { store, endpoint, maxPublications, maxBytes, devices, changed } = this.#options;
    const now = endpoint.clock.now();
    const all = this.publicationsOf(user);
    const old = all.find((publication) => publication.etag === etag && publication.expiresAt > now);
    if (etag !== undefined && old === undefined) return NO_MATCH;
    const publish = readPublish(transaction.request, this.#options);
    if (publish instanceof Refusal) return publish;
    const { expires, document = old?.document } = publish;
    if (document === undefined) return new Refusal(400, "A PUBLISH needs a body or a SIP-If-Match header");
    if (this.#namesAnother(document, user)) return new Refusal(403, "The document's entity is another user");
    if (old === undefined && expires > 0 && all.length >= maxPublications) {
      return new Refusal(403, `A user may have at most ${maxPublications} publications`);
    }
    const limit = documentLimit(maxBytes);
    if (publish.document !== undefined && isPlainlyOver(limit, document)) return oversized(limit);

    // Desk phones refresh by sending the same body again.
    const json = JSON.stringify(document);
    const same = old !== undefined && (old.document === document || JSON.stringify(old.document) === json);
    const id = old?.id ?? randomToken(4);
    const others = all.filter((other) => other !== old);
    const bytes = same ? old.bytes : this.#sizeBeside(others, user, { id, changedAt: now, document }, json);
    if (!same && expires > 0 && bytes === undefined) return oversized(limit);
    const next: Publication = {
      id,
      bytes,
      etag: randomToken(),
      expiresAt: now + 1000 * expires,
      changedAt: same ? old.changedAt : Math.max(now, ...all.map(({ changedAt }) => changedAt + 1)),
      // As it was read, its strings keep the whole body in memory.
      document: same ? old.document : (JSON.parse(json) as PresenceDocument),
      soleFrom: soleSourceOf(transaction),
      connection: isWebSocket(transaction.flow) ? transaction.flow.connection : undefined,
      origin: devices.originOf(user, transaction, old?.origin),
    };
    if (!(await committed(expires > 0 ? store.put(user, next.id, next) : this.#delete(user, next)))) return NOT_STORED;
    if (expires > 0) this.#set(user, next);
    else this.#remove(user, next.id);
    if (next.connection !== undefined) this.departures.follow(user, transaction.flow);
    transaction.reply(200, [
      ["SIP-ETag", next.etag],
      ["Expires", String(expires)],
    ]);
    // By using an ETag, the phone has shown which of its publications it remembers.
    const abandoned = others.filter((other) => old?.soleFrom && other.soleFrom === old.soleFrom);
    for (const other of abandoned) this.#withdraw(user, other);
    const moved = old?.origin?.names !== next.origin?.names;
    if (!same || moved || expires === 0 || abandoned.length > 0) changed(user);
    return undefined;
  }

  /** The most that a publication adds to the composed document, or nothing if the others leave no room for it. */
  #sizeBeside(
    others: readonly Publication[],
    user: string,
    fresh: ComposedPublication,
    json: string,
  ): number | undefined {
    const entity = this.#options.domain.uriOf(user);
    const limit = documentLimit(this.#options.maxBytes);
    const taken = others.reduce((sum, { bytes = 0 }) => sum + bytes, 0);
    const rough = roughSizeOf(entity, json);
    if (taken + rough <= limit) return rough;
    const exact = sizeOf(entity, fresh);
    const fits = taken + exact <= limit || others.reduce((sum, other) => sum + sizeOf(entity, other), exact) <= limit;
    return fits ? exact : undefined;
  }

  /** Phones fill in `entity` freely, and watchers never see it, so only a plain claim to be someone else is refused. */
  #namesAnother({ entity }: PresenceDocument, user: string): boolean {
    if (entity === this.#options.domain.uriOf(user)) return false;
    const name = this.#options.domain.nameIn(parseSipUri(entity.replace(/^pres:/i, "sip:")));
    return name !== undefined && name !== user && this.#options.exists(name);
  }

  #set(user: string, publication: Publication): void {
    const { clock, onFault } = this.#options.endpoint;
    const { id, expiresAt } = publication;
    const lapse = (): void => {
      // A refresh may have been committed while this waited for its turn.
      if (!this.publicationsOf(user).includes(publication)) return;
      this.#withdraw(user, publication);
      this.#options.changed(user);
    };
    const expiry = clock.after(expiresAt - clock.now(), () => void this.#turns.take(user, lapse).catch(onFault));
    this.#presentities.set(user, this.#without(user, id).concat({ publication, expiry }));
  }

  /** Nobody awaits these writes. If they fail, the record is dropped at the next start. */
  #withdraw(user: string, publication: Publication): void {
    void committed(this.#delete(user, publication));
    this.#remove(user, publication.id);
  }

  async #delete(user: string, publication: Publication): Promise<void> {
    const { store, devices } = this.#options;
    await Promise.all([devices.withdrew(user, publication), store.delete(user, publication.id)]);
  }

  #remove(user: string, id: string): void {
    const rest = this.#without(user, id);
    if (rest.length === 0) this.#presentities.delete(user);
    else this.#presentities.set(user, rest);
  }

  /** Stops the expiry of one publication, and gives the user's others. */
  #without(user: string, id: string): Held[] {
    const held = this.#presentities.get(user) ?? [];
    held.find(({ publication }) => publication.id === id)?.expiry.cancel();
    return held.filter(({ publication }) => publication.id !== id);
  }
}
