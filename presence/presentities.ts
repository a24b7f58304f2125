import {
  detached,
  PIDF_TYPE,
  statusOf,
  writePidf,
  type Domain,
  type PresenceDocument,
  type Status,
} from "../sip/index.ts";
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

/** The bytes of the text that was asked for last. A change goes to all of its watchers in a row. */
class Encoder {
  #text = "";
  #bytes = Buffer.alloc(0);

  encode(text: string): Buffer {
    if (text !== this.#text) [this.#text, this.#bytes] = [text, Buffer.from(text)];
    return this.#bytes;
  }
}

/** It is kept as text, since a small Buffer holds on to the whole pool that it was cut from. */
class Pidf implements Snapshot {
  readonly status: Status;
  readonly text: string;
  readonly #encoder: Encoder;

  constructor(document: PresenceDocument, encoder: Encoder) {
    this.status = statusOf(document);
    this.text = writePidf(document);
    this.#encoder = encoder;
  }

  get body(): Buffer {
    return this.#encoder.encode(this.text);
  }

  render(): Buffer {
    return this.body;
  }
}

interface Presentity {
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
  readonly #encoder = new Encoder();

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
    const implied = { open: basis === "open" || onThePhone, onThePhone };
    presentity.outdated = false;
    if (basis === "hidden") return (presentity.shown = this.blank(user));
    const fresh = new Pidf(composition(domain.uriOf(user), publications(user), implied), this.#encoder);
    const known = fresh.status === "offline" && this.blank(user).text === fresh.text ? this.blank(user) : shown;
    return (presentity.shown = known?.text === fresh.text ? known : fresh);
  }

  blank(user: string): Pidf {
    const presentity = this.#presentity(user);
    return (presentity.blank ??= new Pidf(composition(this.#options.domain.uriOf(user), []), this.#encoder));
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
    const presentity = { basis, onThePhone, blank: undefined, shown: undefined, outdated: true };
    this.#presentities.set(detached(user), presentity);
    return presentity;
  }

  #assess(user: string): Pick<Presentity, "basis" | "onThePhone" | "outdated"> {
    const { publications, devices, visibility, isOnThePhone } = this.#options;
    const basis = basisOf(user, publications(user), devices, visibility(user));
    return { basis, onThePhone: (basis === "open" || basis === "absent") && isOnThePhone(user), outdated: true };
  }
}
