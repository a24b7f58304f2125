import { committed, isWebSocket, newMediaAddress, prospectOf, randomToken, Refusal } from "../../sip/index.ts";
import type { Dated, Endpoint, ParsedRequest, Peer, Request } from "../../sip/index.ts";
import type { Binding } from "../binding.ts";
import type { Attempt } from "../branch.ts";
import type { Trunk } from "../routing/trunks.ts";
import type { Bridge } from "./bridge.ts";
import { AnchoredCall } from "./call.ts";
import { audioIn, sdpOf } from "./description.ts";
import { callsThroughNat, obstacleBetween, offersWebRtc } from "./need.ts";
import { dismiss, type PartyOptions } from "./party.ts";
import type { AnchorRecord, AnchorStore, PartyRecord } from "./record.ts";
import { refused } from "./refused.ts";

export interface AnchorOptions {
  readonly endpoint: Endpoint;
  readonly bindings: (user: string) => readonly Binding[];
  readonly trunks: readonly Trunk[];
  readonly anchorStore: AnchorStore;
  readonly openBridge: () => Bridge;
  /** Milliseconds between checks on a party from which no media is due. */
  readonly probeInterval: number;
  /** We have ended an answered call ourselves. */
  readonly hungUp: (anchor: string) => void;
}

export interface Callee {
  readonly peer: Peer;
  readonly behindNat: boolean;
  readonly trunk?: Trunk | undefined;
}

/** How an anchored branch differs from a direct one. */
export interface Anchoring {
  /** Names the call in its Record-Route. */
  readonly anchor: string;
  /** How many CSeq numbers earlier tries have used up. */
  readonly shift: number;
  readonly rewrite: (request: Request) => Request;
}

/** Makes a branch with `send`, anchored if its two ends need that. */
export type Anchor = (callee: Callee, send: (anchoring?: Anchoring) => Attempt) => Attempt;

/** Branches that still ring included. Media ports run out sooner. */
const MOST_CALLS = 20_000;
const FULL = new Refusal(500, "Too many calls are anchored");

/** The calls whose media goes through this server. */
export class Anchors {
  readonly #options: AnchorOptions;
  readonly #calls = new Map<string, AnchoredCall>();

  constructor(options: AnchorOptions) {
    this.#options = options;
  }

  get size(): number {
    return this.#calls.size;
  }

  find(anchor: string): AnchoredCall | undefined {
    return this.#calls.get(anchor);
  }

  /** For the branches of one INVITE. The call will be stored under `address`. */
  anchorFor(invite: ParsedRequest, caller: Peer, address: string): Anchor {
    const { endpoint } = this.#options;
    const offer = sdpOf(invite, endpoint.maxMessageBytes);
    const from = { flow: caller.flow, behindNat: callsThroughNat(invite, offer, caller.flow) };
    return (callee, send) => {
      const obstacle = obstacleBetween(from, { flow: callee.peer.flow, behindNat: callee.behindNat });
      if (obstacle === undefined || (obstacle === "nat" && offersWebRtc(offer))) return send();
      const attempt =
        (requireSrtp: boolean, shift: number): Attempt =>
        (onReply) => {
          if (this.#calls.size >= MOST_CALLS) return refused(endpoint.clock, invite, FULL)(onReply);
          const anchor = randomToken();
          // Phones with media that the bridge cannot take may still find each other.
          const direct = obstacle === "nat" ? send() : undefined;
          const call = this.#open(anchor, address, this.#party(caller), this.#party(callee.peer, callee.trunk));
          return call.invite(invite, (rewrite) => send({ anchor, shift, rewrite }), requireSrtp, direct)(onReply);
        };
      // A phone that insists on SRTP must not be joined to plain RTP without knowing.
      const insists = !isWebSocket(caller.flow) && /SAVP/i.test(audioIn(offer)?.protocol ?? "");
      const retries = isWebSocket(caller.flow) && callee.trunk === undefined;
      return retries ? orElse(attempt(false, 0), attempt(true, 1)) : attempt(insists, 0);
    };
  }

  /**
   * Resumes the calls between phones whose media is where it was. Any other is ended at both ends. A re-INVITE of ours
   * would take a CSeq that is the other end's, and replace the session timer that the two have agreed (RFC 4028 §7.2).
   */
  async restore(): Promise<void> {
    const { anchorStore, endpoint } = this.#options;
    for (const { address, key: anchor, record } of await anchorStore.load()) {
      try {
        if (this.#takeUp(anchor, address, record)) continue;
      } catch (error) {
        // A record that cannot be used must not keep the server from starting.
        endpoint.onFault(error);
      }
      void committed(anchorStore.delete(address, anchor));
    }
  }

  removed(user: string): void {
    for (const call of this.#calls.values()) call.removed(user);
  }

  /** With `keepCalls`, only the calls that the next start could not resume are ended. */
  async stop(cause: string, keepCalls: boolean): Promise<void> {
    const calls = [...this.#calls.values()];
    await Promise.all(calls.map(async (call) => (keepCalls ? call.suspend(cause) : call.hangUp(cause))));
  }

  /** False if the call has been ended instead. */
  #takeUp(anchor: string, address: string, record: Dated<AnchorRecord>): boolean {
    const { caller, callee } = record;
    const { clock, transport } = this.#options.endpoint;
    const prospect = prospectOf(record, clock.now());
    const isInPlace = ({ media, peer, site }: PartyRecord): boolean =>
      media !== undefined && newMediaAddress(transport, peer.flow, site) === undefined;
    if (prospect === "resume" && isInPlace(caller) && isInPlace(callee)) {
      this.#open(anchor, address, this.#storedParty(caller), this.#storedParty(callee)).resume(record.calleeTag);
      return true;
    }
    this.#options.hungUp(anchor);
    if (prospect === "forget") return false;
    for (const party of [caller, callee]) dismiss(this.#storedParty(party), party, "The server was restarted");
    return false;
  }

  #party(peer: Peer, trunk?: Trunk): PartyOptions {
    const { endpoint, bindings } = this.#options;
    return { endpoint, bindings, peer, trunk };
  }

  #storedParty(stored: PartyRecord): PartyOptions {
    const trunk = this.#options.trunks.find(({ id }) => id === stored.trunk);
    return { ...this.#party(stored.peer, trunk), stored };
  }

  #open(anchor: string, address: string, caller: PartyOptions, callee: PartyOptions): AnchoredCall {
    const { endpoint, anchorStore, openBridge, probeInterval } = this.#options;
    const call = new AnchoredCall({
      endpoint,
      bridge: openBridge(),
      anchor,
      store: anchorStore,
      address,
      caller,
      callee,
      probeInterval,
      released: () => this.#calls.delete(anchor),
      hungUp: () => this.#options.hungUp(anchor),
    });
    this.#calls.set(anchor, call);
    return call;
  }
}

/** A phone that insists on SRTP refuses an offer in which it is optional, and a browser has no other to make. */
function orElse(optional: Attempt, required: Attempt): Attempt {
  return (onReply) => {
    let cancelled = false;
    let sent = optional((reply) => {
      if (reply.status === 488 && reply.flow !== undefined && !cancelled) sent = required(onReply);
      else onReply(reply);
    });
    return {
      cancel(fields): void {
        cancelled = true;
        sent.cancel(fields);
      },
    };
  };
}
