import { isIPv6, SocketAddress } from "node:net";
import type { Endpoint, Latched } from "../control.ts";

export type { Endpoint };

/** How long packets sent before a new offer and answer may keep arriving. */
const IN_FLIGHT_MS = 1000;
/** A source this quiet may have lost its NAT binding, so the next offer and answer lets another take over. */
const LAPSED_MS = 1000;

/** The spelling that a socket reports, with an IPv4-mapped address as plain IPv4. */
function canonical(address: string): string {
  if (!isIPv6(address)) return address;
  return new SocketAddress({ address, family: "ipv6" }).address.replace(/^::ffff:(?=.*\.)/, "");
}

function same(a: Endpoint | undefined, b: Endpoint | undefined): boolean {
  return a?.port === b?.port && a?.address === b?.address;
}

/**
 * Which one source a port believes, and so where it sends.
 *
 * Ports are easy to guess, so being first is not enough: the first source must be on a host that signalling named,
 * or prove itself by SRTP. Only the very endpoint that the peer declared can displace it.
 */
export class Latch {
  #declared: Endpoint | undefined;
  #signallingAddress: string | undefined;
  #source: Endpoint | undefined;
  #heardAt = 0;
  /** Set while `source` dates from before the last offer and answer, and any credible source may replace it. */
  #reopenedAt: number | undefined;
  /** Whether `source` differed from what the peer had declared, when the declaration last changed. */
  #translated = true;
  #destination: Endpoint | undefined;

  /** What a predecessor knew, until the first offer and answer. */
  #inherited: Latched | undefined;
  /** Set while `source` is inherited and has not been heard from. After this time, a host that we know may replace it. */
  #doubtedAt: number | undefined;
  #latched: Latched | undefined;

  constructor(inherited?: Latched) {
    this.#inherited = this.#latched = inherited;
  }

  /** The same object until it changes. */
  get latched(): Latched | undefined {
    return this.#latched;
  }

  get destination(): Endpoint | undefined {
    return this.#destination;
  }

  /** A session refresh that changes nothing leaves a live source latched. */
  expect(endpoint: Endpoint | undefined, signalling: string | undefined, now: number): void {
    const declared = endpoint && { address: canonical(endpoint.address), port: endpoint.port };
    const signallingAddress = signalling === undefined ? undefined : canonical(signalling);
    const moved = !same(declared, this.#declared);
    if (moved || signallingAddress !== this.#signallingAddress || now - this.#heardAt > LAPSED_MS) {
      this.#reopenedAt = now;
    }
    if (moved) {
      this.#translated = !same(this.#source, this.#declared);
      this.#destination = declared;
    }
    this.#declared = declared;
    this.#signallingAddress = signallingAddress;
    if (this.#inherited !== undefined && same(this.#inherited.declared, declared)) {
      this.#destination = this.#source = this.#inherited.source;
      this.#reopenedAt = undefined;
      this.#doubtedAt = now + LAPSED_MS;
    }
    this.#inherited = undefined;
  }

  /** `authenticated` says that the packet will be believed only if it passes SRTP. */
  admits(from: Endpoint, authenticated: boolean, now: number): boolean {
    if (same(from, this.#source) || same(from, this.#declared)) return true;
    const named = from.address === this.#declared?.address || from.address === this.#signallingAddress;
    if (this.#source === undefined || this.#reopenedAt !== undefined) return authenticated || named;
    // SRTP proves nothing here: a packet from before we took over could be replayed from anywhere.
    return now >= (this.#doubtedAt ?? Infinity) && (named || from.address === this.#source.address);
  }

  /** Takes note of a valid packet from an admitted source. Returns whether the destination changed. */
  heard(from: Endpoint, now: number): boolean {
    this.#heardAt = now;
    this.#doubtedAt = undefined;
    const known = same(from, this.#source);
    if (!known) this.#source = { address: from.address, port: from.port };
    const inFlight = known && this.#reopenedAt !== undefined && now - this.#reopenedAt < IN_FLIGHT_MS;
    if (!inFlight) this.#reopenedAt = undefined;
    // Behind NAT the old source may well be the right one still, so it is answered while the latch stays open.
    if (inFlight && !this.#translated) return false;
    if (this.#source && (this.#latched?.source !== this.#source || !same(this.#latched.declared, this.#declared))) {
      this.#latched = { source: this.#source, declared: this.#declared };
    }
    if (same(this.#destination, from)) return false;
    this.#destination = this.#source;
    return true;
  }
}
