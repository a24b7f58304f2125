import type { Clock } from "../clock.ts";
import { Recent } from "./recent.ts";
import { networkOf, sourceOf } from "./source.ts";
import { Throttle } from "./throttle.ts";

/** Where a password comes from. A SIP flow is one; an HTTP request has only an address. */
export interface Claimant {
  readonly address: string;
  readonly port?: number;
  readonly connection?: string;
}

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const WEEK = 7 * 24 * 60 * MINUTE;
const MOST_KNOWN = 200_000;
/** For each name, so that one account's reconnections neither pile up nor push out anyone else's devices. */
const MOST_DEVICES = 32;
/** Longer than any account's, so that cutting a name never makes it another's. */
const LONGEST_NAME = 100;

/** No place holds a line feed, so no name can be spelled to reach another place's count. */
function keyOf(username: string, place: string): string {
  return `${place}\n${username.slice(0, LONGEST_NAME).toLowerCase()}`;
}

function deviceOf(username: string, { address, port, connection }: Claimant): string {
  return keyOf(username, `${address} ${connection ?? port ?? ""}`);
}

/**
 * Slows the guessing of passwords. No limit is on a name alone, which would let anyone lock its user out, and none
 * depends on whether the name exists.
 */
export class PasswordGuard {
  /** By name, the latest last. */
  readonly #knownDevices: Recent<readonly string[]>;
  readonly #knownPairs: Recent;
  /** One name from one source, or from one known device. */
  readonly #pairs: Throttle;
  readonly #sources: Throttle;
  readonly #networks: Throttle;
  /** Nobody waits for this one. It tells that a name is being tried from many places, and then `#besiegers` holds. */
  readonly #names: Throttle;
  readonly #besiegers: Throttle;
  readonly #blindByName: Throttle;
  readonly #blind: Throttle;
  readonly #provedEarlier: (username: string) => readonly Claimant[];

  /** `provedEarlier` tells where a name is on record as having given its password, which a restart does not erase. */
  constructor(clock: Clock, provedEarlier: (username: string) => readonly Claimant[] = () => []) {
    this.#provedEarlier = provedEarlier;
    this.#knownDevices = new Recent(clock, WEEK, MOST_KNOWN);
    this.#knownPairs = new Recent(clock, WEEK, MOST_KNOWN);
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
    if (this.knows(username, from)) return this.#pairs.wait(deviceOf(username, from));
    const source = sourceOf(from.address);
    const pair = keyOf(username, source);
    const own = this.#pairs.wait(pair);
    if (this.#knownPairs.has(pair)) return own;
    if (this.#provedEarlier(username).some(({ address }) => sourceOf(address) === source)) return own;
    const network = networkOf(from.address);
    const besieged = this.#names.wait(keyOf(username, "")) > 0;
    const siege = besieged ? this.#besiegers.wait(keyOf(username, network)) : 0;
    return Math.max(own, siege, this.#sources.wait(source), this.#networks.wait(network));
  }

  /** Only for a sender that has shown that it receives at its address. */
  failed(username: string, from: Claimant): void {
    if (this.knows(username, from)) return void this.#pairs.fail(deviceOf(username, from));
    const [source, network] = [sourceOf(from.address), networkOf(from.address)];
    this.#pairs.fail(keyOf(username, source));
    this.#sources.fail(source);
    this.#networks.fail(network);
    if (this.#names.fail(keyOf(username, "")) > 0) this.#besiegers.fail(keyOf(username, network));
  }

  /** Forgives nothing, or a user's phone would keep making room for a guesser behind the same address. */
  proved(username: string, from: Claimant): void {
    this.#knownPairs.note(keyOf(username, sourceOf(from.address)));
    if (from.port === undefined) return;
    const [name, device] = [keyOf(username, ""), deviceOf(username, from)];
    const others = this.#knownDevices.get(name)?.filter((known) => known !== device) ?? [];
    this.#knownDevices.set(name, [...others.slice(1 - MOST_DEVICES), device]);
  }

  /** Whether this very port or connection has given the right password lately. */
  knows(username: string, from: Claimant): boolean {
    if (from.port === undefined) return false;
    const device = deviceOf(username, from);
    if (this.#knownDevices.get(keyOf(username, ""))?.includes(device) === true) return true;
    return this.#provedEarlier(username).some((earlier) => deviceOf(username, earlier) === device);
  }

  /** Whether a password from an address that may be forged can be looked at. These have a budget of their own. */
  mayTryBlind(username: string): boolean {
    return this.#blind.wait("") === 0 && this.#blindByName.wait(keyOf(username, "")) === 0;
  }

  failedBlind(username: string): void {
    this.#blind.fail("");
    this.#blindByName.fail(keyOf(username, ""));
  }
}
