import { detached, PIDF_TYPE, type Domain } from "../sip/index.ts";
import { basisOf, type Basis } from "./basis.ts";
import { composition } from "./composition.ts";
import type { Publication } from "./compositor.ts";
import type { Devices } from "./devices.ts";
import { Pidf, type PidfSource } from "./pidf-snapshot.ts";
import type { Visibility } from "./privacy.ts";
import type { Topic } from "./topic.ts";

export interface PresentitiesOptions {
  readonly domain: Domain;
  readonly devices: Devices;
  readonly exists: (user: string) => boolean;
  readonly publications: (user: string) => readonly Publication[];
  readonly visibility: (user: string) => Visibility;
  readonly isOnThePhone: (user: string) => boolean;
}

interface Presentity {
  readonly user: string;
  basis: Basis;
  onThePhone: boolean;
  /** Each is rendered once for all watchers, when the first asks. */
  blank: Pidf | undefined;
  shown: Pidf | undefined;
  outdated: boolean;
}

/** Each user's presence (RFC 3856): what their devices publish, with what registrations and calls imply. */
export class Presentities implements Topic {
  readonly name = "presence";
  readonly contentType = PIDF_TYPE;
  readonly #options: PresentitiesOptions;
  readonly #presentities = new Map<string, Presentity>();
  readonly #source: PidfSource;

  constructor(options: PresentitiesOptions) {
    this.#options = options;
    this.#source = { domain: options.domain };
  }

  exists(user: string): boolean {
    return this.#options.exists(user);
  }

  snapshot(user: string): Pidf {
    const presentity = this.#presentity(user);
    const { basis, onThePhone, shown, outdated } = presentity;
    if (shown !== undefined && !outdated) return shown;
    const { domain, publications } = this.#options;
    const published = publications(user);
    const implied = { open: basis === "open" || onThePhone, onThePhone };
    presentity.outdated = false;
    if (basis === "hidden" || (published.length === 0 && !implied.open)) return (presentity.shown = this.blank(user));
    const fresh = new Pidf(this.#source, presentity.user, composition(domain.uriOf(user), published, implied));
    const candidates = fresh.status === "offline" ? [this.blank(user), shown] : [shown];
    return (presentity.shown =
      candidates.find((known) => known?.status === fresh.status && known.text === fresh.text) ?? fresh);
  }

  blank(user: string): Pidf {
    const presentity = this.#presentity(user);
    return (presentity.blank ??= new Pidf(this.#source, presentity.user));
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
    const known = this.#presentities.get(user);
    if (known !== undefined) return known;
    const { basis, onThePhone } = this.#assess(user);
    const presentity = { user: detached(user), basis, onThePhone, blank: undefined, shown: undefined, outdated: true };
    this.#presentities.set(presentity.user, presentity);
    return presentity;
  }

  #assess(user: string): Pick<Presentity, "basis" | "onThePhone" | "outdated"> {
    const { publications, devices, visibility, isOnThePhone } = this.#options;
    const basis = basisOf(user, publications(user), devices, visibility(user));
    return { basis, onThePhone: (basis === "open" || basis === "absent") && isOnThePhone(user), outdated: true };
  }
}
