import type { Clock } from "../clock.ts";
import { detached } from "../detached.ts";
import { makeRoom } from "./make-room.ts";
import { sourceOf } from "./source.ts";
import { Sweeper, type Lapsing } from "./sweeper.ts";

/** Where a password comes from. A SIP flow is one; an HTTP request has only an address. */
export interface Claimant {
  readonly address: string;
  readonly port?: number;
  readonly connection?: string;
}

/** A link in a name's list, which has the latest first. Most names have one, and an array would double its size. */
interface Place {
  readonly address: string;
  readonly device: string | number | undefined;
  /** In hours, so that nearly every request leaves it as it is. */
  readonly until: number;
  readonly next: Place | undefined;
}

const HOUR = 3_600_000;
const HOURS_KNOWN = 7 * 24;
const MOST_NAMES = 200_000;
/** For each name, so that one account's reconnections neither pile up nor push out anyone else's devices. */
const MOST_PLACES = 32;

/** What tells a device from others at its address. Nothing for HTTP. */
export function deviceOf({ port, connection }: Claimant): string | number | undefined {
  return port === undefined ? undefined : (connection ?? port);
}

/** The index of the oldest whose address stays known without it, or else -1, which is that of the oldest. */
function leastMissed(places: readonly Place[]): number {
  const addresses = places.map(({ address }) => address);
  return addresses.findLastIndex((address, at) => addresses.indexOf(address) < at);
}

/** Where each name has given the right password in the past week. */
export class KnownPlaces implements Lapsing {
  readonly #clock: Clock;
  /** In the order in which they lapse. */
  readonly #byName = new Map<string, Place>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  note(name: string, from: Claimant): void {
    const { address } = from;
    const device = deviceOf(from);
    const until = (Math.ceil(this.#clock.now() / HOUR) + HOURS_KNOWN) | 0;
    const latest = this.#byName.get(name);
    if (latest?.until === until && latest.device === device && latest.address === address) return;

    let next: Place | undefined;
    if (latest !== undefined) {
      const others = this.#placesOf(name).filter((place) => place.device !== device || place.address !== address);
      if (others.length >= MOST_PLACES) others.splice(leastMissed(others), 1);
      for (const place of others.toReversed()) {
        next = { address: place.address, device: place.device, until: place.until, next };
      }
    }
    if (latest?.until !== until) this.#makeRoomAtEnd(name, until);
    this.#byName.set(detached(name), { address: detached(address), device, until, next });
  }

  hasDevice(name: string, from: Claimant): boolean {
    const device = deviceOf(from);
    return this.#placesOf(name).some((place) => place.device === device && place.address === from.address);
  }

  hasSource(name: string, source: string): boolean {
    return this.#placesOf(name).some(({ address }) => sourceOf(address) === source);
  }

  sweep(now: number): number | undefined {
    for (const [name, { until }] of this.#byName) {
      if (until * HOUR > now) return until * HOUR;
      this.#byName.delete(name);
    }
    return undefined;
  }

  #placesOf(name: string): Place[] {
    const hour = this.#clock.now() / HOUR;
    const places = [];
    for (let place = this.#byName.get(name); place !== undefined; place = place.next) {
      if (place.until > hour) places.push(place);
    }
    return places;
  }

  #makeRoomAtEnd(name: string, until: number): void {
    if (this.#byName.size === 0) Sweeper.of(this.#clock).watch(this, until * HOUR);
    if (!this.#byName.delete(name)) makeRoom(this.#byName, MOST_NAMES);
  }
}
