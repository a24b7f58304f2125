import { PIDF_TYPE, statusOf, writePidf, type Domain, type PresenceDocument, type Status } from "../sip/index.ts";
import { basisOf, type Basis } from "./basis.ts";
import { composition } from "./composition.ts";
import type { Publication } from "./compositor.ts";
import type { Devices } from "./devices.ts";
import type { Visibility } from "./privacy.ts";
import type { Snapshot, Topic } from "./topic.ts";

export interface PresentitiesOptions {
  readonly domain: Domain;
  readonly devices: Devices;
  readonly exists: (user: string) => boolean;
  readonly publications: (user: string) => readonly Publication[];
  readonly visibility: (user: string) => Visibility;
  readonly isOnThePhone: (user: string) => boolean;
}

class Pidf implements Snapshot {
  readonly status: Status;
  readonly body: Buffer;

  constructor(document: PresenceDocument) {
    this.status = statusOf(document);
    this.body = Buffer.from(writePidf(document));
  }

  render(): Buffer {
    return this.body;
  }
}

interface Presentity {
  basis: Basis;
  onThePhone: boolean;
  /** Each is rendered once for all watchers, when the first asks. */
  blank?: Pidf;
  shown?: Pidf;
  outdated: boolean;
}

/** Each user's presence (RFC 3856): what their devices publish, with what registrations and calls imply. */
export class Presentities implements Topic {
  readonly name = "presence";
  readonly contentType = PIDF_TYPE;
  readonly #options: PresentitiesOptions;
  readonly #presentities = new Map<string, Presentity>();

  constructor(options: PresentitiesOptions) {
    this.#options = options;
  }

  exists(user: string): boolean {
    return this.#options.exists(user);
  }

  snapshot(user: string): Pidf {
    const presentity = this.#presentity(user);
    const { basis, onThePhone, shown, outdated } = presentity;
    if (shown !== undefined && !outdated) return shown;
    const { domain, publications } = this.#options;
    const blank = this.blank(user);
    const implied = { open: basis === "open" || onThePhone, onThePhone };
    const fresh = basis === "hidden" ? blank : new Pidf(composition(domain.uriOf(user), publications(user), implied));
    presentity.outdated = false;
    presentity.shown = [blank, shown].find((known) => known?.body.equals(fresh.body)) ?? fresh;
    return presentity.shown;
  }

  blank(user: string): Pidf {
    return (this.#presentity(user).blank ??= new Pidf(composition(this.#options.domain.uriOf(user), [])));
  }

  appearsOffline(user: string): boolean {
    const { basis } = this.#presentity(user);
    return basis === "hidden" || basis === "closed";
  }

  /** Takes in a change of registrations, calls or visibility. False if it makes no difference, as a refresh does. */
  review(user: string): boolean {
    const presentity = this.#presentities.get(user);
    if (presentity === undefined) return true;
    const { basis, onThePhone } = this.#assess(user);
    if (basis === presentity.basis && onThePhone === presentity.onThePhone) return false;
    Object.assign(presentity, { basis, onThePhone, outdated: true });
    return true;
  }

  /** What the user has published has changed. */
  outdate(user: string): void {
    const presentity = this.#presentities.get(user);
    if (presentity !== undefined) Object.assign(presentity, this.#assess(user));
  }

  forget(user: string): void {
    this.#presentities.delete(user);
  }

  #presentity(user: string): Presentity {
    const presentity = this.#presentities.get(user) ?? this.#assess(user);
    this.#presentities.set(user, presentity);
    return presentity;
  }

  #assess(user: string): Presentity {
    const { publications, devices, visibility, isOnThePhone } = this.#options;
    const basis = basisOf(user, publications(user), devices, visibility(user));
    return { basis, onThePhone: (basis === "open" || basis === "absent") && isOnThePhone(user), outdated: true };
  }
}
