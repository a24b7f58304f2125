import {
  committed,
  detached,
  isSuccess,
  parseAddress,
  type Endpoint,
  type Reply,
  type Request,
  type StoredRecord,
  type Timer,
} from "../../sip/index.ts";
import type { Binding } from "../binding.ts";
import { presentPeer } from "../devices.ts";
import { contactIn, GONE, requestTo } from "../dialog-end.ts";
import { Lamp, type Report, type Side } from "./lamp.ts";
import { Numbering } from "./numbering.ts";
import { sideOf, type CallRecord, type CallStore, type EndRecord } from "./record.ts";

export interface CallContext {
  readonly endpoint: Endpoint;
  readonly store: CallStore;
  /** Deletes a record, sooner or later. */
  readonly discard: (address: string, key: string) => void;
  readonly report: Report;
  readonly exists: (user: string) => boolean;
  readonly bindings: (user: string) => readonly Binding[];
  /** Whether we carry this call's media, and so watch its ends already. */
  readonly isAnchored: (anchor: string) => boolean;
  /** Passes on that a user has been removed, to whoever carries media. */
  readonly onRemoved: (user: string) => void;
}

const HOUR = 3_600_000;
const CHECK_INTERVAL = 60_000;
/** Some phones, baresip among them, accept an OPTIONS for a dialog that they have never heard of. */
const LONGEST_LIT_IN_SILENCE = 12 * HOUR;
/** A phone that ignores OPTIONS looks lost though its call is well, so its requests must still get through. */
const LONGEST_LOST = 24 * HOUR;
const LONGEST_SILENCE = 7 * 24 * HOUR;
/** No later request is out of order after this one (RFC 3261 §12.2.2). A 500 for it is a sign of life too. */
const PROBE_SEQUENCE = 0;
const LONGEST_TARGET = 2048;

/** `from` and `to` are those of a request that this side receives. */
function sideAt({ callId, from, to }: EndRecord, owner: string, at: number): Side {
  return sideOf(owner, at === 0 ? "initiator" : "recipient", callId, parseAddress(to), parseAddress(from));
}

/** An answered call. It keeps its users' lamps true by asking their phones, and never ends the call itself. */
export class ProxiedCall {
  readonly numbering: Numbering;
  readonly #context: CallContext;
  readonly #key: string;
  readonly #record: CallRecord;
  readonly #lamps: readonly Lamp[];
  readonly #onEnded: () => void;
  /** The user whom its first request was for, or who called out. */
  readonly #home: string;
  /** What its record is stored under. */
  #address: string | undefined;
  #unsaved = false;
  #disconnected = false;
  #timer: Timer | undefined;
  #ended = false;

  constructor(context: CallContext, { address, key, record }: StoredRecord<CallRecord>, onEnded: () => void) {
    this.#context = context;
    this.#home = address;
    this.#key = key;
    this.#record = record;
    this.#lamps = record.ends.map(() => new Lamp(context.report));
    this.#onEnded = onEnded;
    this.numbering = new Numbering(record.shift ?? 0, (shift) => {
      record.shift = shift;
      if (!this.#ended) void this.#save();
    });
  }

  get ends(): readonly EndRecord[] {
    return this.#record.ends;
  }

  get lost(): boolean {
    return this.#record.lostAt !== undefined;
  }

  /** A call from before a restart is `stored` already. Its first check comes `sooner` by so many milliseconds. */
  start(stored = false, sooner = 0): void {
    this.#address = stored ? this.#home : undefined;
    this.#unsaved = !stored;
    this.#review();
    this.#schedule(sooner);
  }

  /** Learns from the final reply to a request that one end sent the other. */
  exchanged(request: Request, fromCaller: boolean, reply: Reply): void {
    if (this.#ended || reply.flow === undefined || GONE.has(reply.status)) return;
    const record = this.#record;
    const now = this.#context.endpoint.clock.now();
    if (isSuccess(reply.status) && (request.method === "INVITE" || request.method === "UPDATE")) {
      const contacts = (fromCaller ? [request, reply] : [reply, request]).map(contactIn);
      record.ends = record.ends.map((end, at) => {
        const target = contacts[at] ?? end.target;
        if (target === end.target || target.length > LONGEST_TARGET) return end;
        this.#unsaved = true;
        return { ...end, target: detached(target) };
      });
    }
    // Key presses and session refreshes should not each cost a write.
    if (now - record.activeAt > HOUR) [record.activeAt, this.#unsaved] = [now, true];
    const wasLost = this.lost;
    this.#setLost(false);
    if (wasLost) this.#schedule();
  }

  removed(user: string): void {
    if (user !== this.#address && !this.#record.ends.some(({ owner }) => owner === user)) return;
    this.#unsaved = true;
    this.#review();
  }

  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#timer?.cancel();
    for (const lamp of this.#lamps) lamp.putOut();
    if (this.#address !== undefined) this.#context.discard(this.#address, this.#key);
    this.#onEnded();
  }

  /** A lost call is asked ever more seldom. */
  #schedule(sooner = 0): void {
    if (this.#ended) return;
    const { clock } = this.#context.endpoint;
    const lostFor = clock.now() - (this.#record.lostAt ?? Infinity);
    this.#timer?.cancel();
    this.#timer = clock.after(Math.max(CHECK_INTERVAL, Math.min(lostFor, LONGEST_LOST - lostFor)) - sooner, () => {
      this.#review();
      this.#schedule();
      this.#check().catch(this.#context.endpoint.onFault);
    });
  }

  async #check(): Promise<void> {
    const { ends, anchor } = this.#record;
    if (this.#ended || (anchor !== undefined && this.#context.isAnchored(anchor))) return;
    const replies = await Promise.all(ends.filter(({ owner }) => owner !== undefined).map((end) => this.#probe(end)));
    if (this.#ended) return;
    if (replies.filter(({ status }) => status === 481).length === ends.length) return this.end();
    // One whose connection is down has until the next time to make another.
    const disconnected = replies.some(({ status, flow }) => status === 503 && flow === undefined);
    const lost = replies.some(({ status }) => GONE.has(status)) || (disconnected && (this.#disconnected || this.lost));
    this.#disconnected = disconnected;
    this.#setLost(lost);
  }

  #probe(end: EndRecord): Promise<Reply> {
    const { endpoint, bindings } = this.#context;
    return new Promise((resolve) => {
      const peer = presentPeer(bindings, end.peer, end.target);
      endpoint.request(requestTo(end, "OPTIONS", PROBE_SEQUENCE), peer, (reply) => {
        if (reply.status >= 200) resolve(reply);
      });
    });
  }

  #setLost(lost: boolean): void {
    if (lost !== this.lost) {
      this.#record.lostAt = lost ? this.#context.endpoint.clock.now() : undefined;
      this.#unsaved = true;
    }
    this.#review();
  }

  /** Brings the lamps and the store up to date with the record and the time. */
  #review(): void {
    const { endpoint, exists } = this.#context;
    const record = this.#record;
    const now = endpoint.clock.now();
    const silence = now - record.activeAt;
    if (silence >= LONGEST_SILENCE || now - (record.lostAt ?? now) >= LONGEST_LOST) return this.end();
    const orphaned = record.ends.some(({ owner }) => owner !== undefined && !exists(owner));
    const lit = !this.lost && !orphaned && silence < LONGEST_LIT_IN_SILENCE;
    record.ends = record.ends.map((end, at) => {
      const lamp = this.#lamps[at];
      if (!lit || end.owner === undefined) lamp?.putOut();
      else if (lamp?.id === undefined) lamp?.show("confirmed", sideAt(end, end.owner, at), end.lamp);
      if (lamp?.id === end.lamp) return end;
      this.#unsaved = true;
      return { ...end, lamp: lamp?.id };
    });
    if (this.#unsaved) void this.#save();
  }

  /** No message waits for this. A write that fails is tried again at the next check. */
  async #save(): Promise<void> {
    const { store, exists, discard } = this.#context;
    // A user's records go with them, and the call goes on.
    const heir = (): string | undefined => this.ends.find(({ owner }) => owner !== undefined && exists(owner))?.owner;
    const address = exists(this.#home) ? this.#home : (heir() ?? "");
    if (this.#address !== undefined && this.#address !== address) discard(this.#address, this.#key);
    [this.#address, this.#unsaved] = [address, false];
    if (!(await committed(store.put(address, this.#key, this.#record)))) this.#unsaved = true;
  }
}
