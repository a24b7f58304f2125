import type { Clock } from "../clock.ts";
import { deviceOf, KnownPlaces, type Claimant } from "./known-places.ts";
import { networkOf, sourceOf } from "./source.ts";
import { Throttle } from "./throttle.ts";

const SECOND = 1000;
const MINUTE = 60 * SECOND;
/** Longer than any account's, so that cutting a name never makes it another's. */
const LONGEST_NAME = 100;

function nameOf(username: string): string {
  return username.slice(0, LONGEST_NAME).toLowerCase();
}

/** No place holds a line feed, so no name can be spelled to reach another place's count. */
function keyOf(name: string, place: string): string {
  return `${place}\n${name}`;
}

function deviceKeyOf(name: string, from: Claimant): string {
  return keyOf(name, `${from.address} ${deviceOf(from)}`);
}

/**
 * Slows the guessing of passwords. No limit is on a name alone, which would let anyone lock its user out, and none
 * depends on whether the name exists.
 */
export class PasswordGuard {
  readonly #known: KnownPlaces;
  /** One name from one source, or from one known device. */
  readonly #pairs: Throttle;
  readonly #sources: Throttle;
  readonly #networks: Throttle;
  /** Nobody waits for this one. It tells that a name is being tried from many places, and then `#besiegers` holds. */
  readonly #names: Throttle;
  readonly #besiegers: Throttle;
  readonly #blindByName: Throttle;
  readonly #blind: Throttle;
  readonly #provedEarlier: (name: string) => readonly Claimant[];

  /** `provedEarlier` tells where a lower-case name is on record as having proved itself, which outlasts a restart. */
  constructor(clock: Clock, provedEarlier: (name: string) => readonly Claimant[] = () => []) {
    this.#provedEarlier = provedEarlier;
    this.#known = new KnownPlaces(clock);
    this.#pairs = new Throttle(clock, { burst: 10, interval: 2 * MINUTE });
    this.#sources = new Throttle(clock, { burst: 50, interval: 6 * SECOND });
    this.#networks = new Throttle(clock, { burst: 200, interval: 2 * SECOND });
    this.#names = new Throttle(clock, { burst: 30, interval: MINUTE });
    this.#besiegers = new Throttle(clock, { burst: 2, interval: 15 * MINUTE });
    this.#blindByName = new Throttle(clock, { burst: 5, interval: 10 * MINUTE });
    this.#blind = new Throttle(clock, { burst: 50, interval: 6 * SECOND });
  }

  /** Milliseconds until a password for this name from there may be looked at. */
  wait(username: string, from: Claimant): number {
    if (this.#pairs.size + this.#sources.size + this.#networks.size + this.#besiegers.size === 0) return 0;
    const name = nameOf(username);
    if (this.#knows(name, from)) return this.#pairs.wait(deviceKeyOf(name, from));
    const source = sourceOf(from.address);
    const own = this.#pairs.wait(keyOf(name, source));
    if (this.#known.hasSource(name, source)) return own;
    if (this.#provedEarlier(name).some(({ address }) => sourceOf(address) === source)) return own;
    const network = networkOf(from.address);
    const besieged = this.#names.wait(keyOf(name, "")) > 0;
    const siege = besieged ? this.#besiegers.wait(keyOf(name, network)) : 0;
    return Math.max(own, siege, this.#sources.wait(source), this.#networks.wait(network));
  }

  /** Only for a sender that has shown that it receives at its address. */
  failed(username: string, from: Claimant): void {
    const name = nameOf(username);
    if (this.#knows(name, from)) return void this.#pairs.fail(deviceKeyOf(name, from));
    const [source, network] = [sourceOf(from.address), networkOf(from.address)];
    this.#pairs.fail(keyOf(name, source));
    this.#sources.fail(source);
    this.#networks.fail(network);
    if (this.#names.fail(keyOf(name, "")) > 0) this.#besiegers.fail(keyOf(name, network));
  }

  /** Forgives nothing, or a user's phone would keep making room for a guesser behind the same address. */
  proved(username: string, from: Claimant): void {
    this.#known.note(nameOf(username), from);
  }

  /** Whether this very port or connection has given the right password lately. */
  knows(username: string, from: Claimant): boolean {
    return this.#knows(nameOf(username), from);
  }

  /** Whether a password from an address that may be forged can be looked at. These have a budget of their own. */
  mayTryBlind(username: string): boolean {
    return this.#blind.wait("") === 0 && this.#blindByName.wait(keyOf(nameOf(username), "")) === 0;
  }

  failedBlind(username: string): void {
    this.#blind.fail("");
    this.#blindByName.fail(keyOf(nameOf(username), ""));
  }

  #knows(name: string, from: Claimant): boolean {
    const device = deviceOf(from);
    if (device === undefined) return false;
    if (this.#known.hasDevice(name, from)) return true;
    return this.#provedEarlier(name).some(
      (earlier) => earlier.address === from.address && deviceOf(earlier) === device,
    );
  }
}
