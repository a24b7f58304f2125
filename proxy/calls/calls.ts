import { hash } from "node:crypto";
import { committed, detached, parseAddress, Recent, Refusal, tagOf, Transients } from "../../sip/index.ts";
import type { ParsedRequest, Peer, StoredRecord } from "../../sip/index.ts";
import type { DialogEnd } from "../dialog-end.ts";
import type { Ends } from "../route-token.ts";
import { ProxiedCall, type CallContext } from "./call.ts";
import { isReadable, type CallRecord } from "./record.ts";
import { CallSetup, type DialogTable } from "./setup.ts";

/** Where the requests for one end of a dialog go. */
type Way = Pick<DialogEnd, "target" | "routes">;

/** What is left of a call in its aftermath. */
interface EndedCall {
  readonly ends: readonly Way[];
  /** Only if it left the domain: a trunk's CSeq numbering goes on. */
  readonly call: ProxiedCall | undefined;
}

/** What we know of the dialog that a request is in. Nothing, if we do not follow it. */
export interface KnownDialog {
  /** The end that the request is for. */
  readonly end?: Way | undefined;
  /** Once it has been answered. */
  readonly call?: ProxiedCall | undefined;
}

const MOST_CALLS = 100_000;
const FULL = new Refusal(503, "Too many calls are in progress", [["Retry-After", "5"]]);
/** Several times what a call through many proxies needs. */
const LARGEST_RECORD = 16_384;
/** A transfer's subscription outlives the call until its target has stopped ringing (RFC 5589 §6). */
const AFTERMATH = 300_000;
const IN_AFTERMATH = new Set(["ACK", "BYE", "NOTIFY", "SUBSCRIBE"]);
/** For a dialog that we do not follow: a subscription, or a call in stateless mode. */
const TOKEN_LIFE = 7 * 86_400_000;
const DELETE_RETRY = 60_000;
/** So that the calls from before a restart are not all probed in one burst. */
const RESTORED_SPREAD = 30_000;

/** One that can stand in a stored key as it is. A digest ends in "=", so it is never taken for one. */
const PLAIN_TAG = /^[\w.~+-]{1,64}$/;

/** The tag is the callee's choice, and may be of any length. `join` copies, so the key does not hold the message. */
function keyOf(branch: string, tag: string): string {
  return [branch, PLAIN_TAG.test(tag) ? tag : hash("sha256", tag, "base64")].join(" ");
}

function lengthOf({ callId, from, to, target, routes }: DialogEnd): number {
  return callId.length + from.length + to.length + target.length + routes.join('","').length;
}

const NO_ROUTES: readonly string[] = [];

function remainsOf(call: ProxiedCall): EndedCall {
  return {
    ends: call.ends.map(({ target, routes }) => ({ target, routes: routes.length === 0 ? NO_ROUTES : routes })),
    call: call.ends.some(({ peer }) => peer.user === undefined) ? call : undefined,
  };
}

/** The calls that go through the proxy. They light lamps, and decide for how long a Record-Route is good. */
export class Calls {
  readonly #context: CallContext;
  readonly #early = new Transients<() => readonly DialogEnd[]>();
  readonly #calls = new Map<string, ProxiedCall>();
  readonly #byAnchor = new Map<string, ProxiedCall>();
  readonly #ended: Recent<EndedCall>;
  readonly #startedAt: number;
  readonly #table: DialogTable;
  #undeleted = 0;

  constructor(context: Omit<CallContext, "discard">) {
    const { clock } = context.endpoint;
    this.#context = { ...context, discard: (address, key) => void this.#discard(address, key) };
    this.#ended = new Recent(clock, AFTERMATH, MOST_CALLS);
    this.#startedAt = clock.now();
    this.#table = {
      report: context.report,
      ringing: (branch, tag, ends) => this.#early.set(keyOf(branch, tag), ends),
      stoppedRinging: (branch, tag) => this.#early.delete(keyOf(branch, tag)),
      answered: (branch, tag, call, address) => this.#answered(keyOf(branch, tag), call, address),
    };
  }

  get size(): number {
    return this.#calls.size;
  }

  async restore(): Promise<void> {
    const stored = await this.#context.store.load();
    for (const [at, call] of stored.entries()) {
      if (!isReadable(call.record)) {
        this.#context.endpoint.onFault(new Error(`A stored call of "${call.address}" cannot be read, and is dropped`));
        void this.#discard(call.address, call.key);
        continue;
      }
      // Older records have a digest of every tag in their key.
      const [branch = ""] = call.key.split(" ");
      const key = keyOf(branch, tagOf(parseAddress(call.record.ends[1]?.to ?? "")) ?? "");
      this.#add(key, call).start(true, Math.floor((RESTORED_SPREAD * at) / stored.length));
    }
  }

  /** The call will be stored under `address`. */
  setUp(invite: ParsedRequest, caller: Peer, address: string): CallSetup | Refusal {
    if (this.#calls.size >= MOST_CALLS) for (const call of this.#calls.values()) if (call.lost) call.end();
    return this.#calls.size >= MOST_CALLS ? FULL : new CallSetup(this.#table, invite, caller, address);
  }

  /** For a request with a genuine token. Absent if its dialog is over, or never was. */
  dialogOf({ call: branch, dialledOut, issuedAt }: Ends, request: ParsedRequest): KnownDialog | undefined {
    const { method } = request;
    const unexpired = this.#context.endpoint.clock.now() - issuedAt < TOKEN_LIFE;
    if (branch === undefined) return unexpired ? {} : undefined;
    const key = keyOf(branch, tagOf(dialledOut ? request.to : request.from) ?? "");
    const call = this.#calls.get(key);
    const ended = call === undefined && IN_AFTERMATH.has(method) ? this.#ended.get(key) : undefined;
    const ends = (call ?? ended)?.ends ?? this.#early.get(key)?.();
    if (ends !== undefined) return { call: call ?? ended?.call, end: ends[dialledOut ? 1 : 0] };
    // A crash may have come between the answer and its record.
    return unexpired && issuedAt < this.#startedAt && (method === "BYE" || method === "ACK") ? {} : undefined;
  }

  /** We have sent both ends of an anchored call a BYE. */
  hungUp(anchor: string): void {
    this.#byAnchor.get(anchor)?.end();
  }

  removed(user: string): void {
    for (const call of this.#calls.values()) call.removed(user);
    this.#context.onRemoved(user);
  }

  /** A record that stayed would light its lamps again at the next start. */
  async #discard(address: string, key: string): Promise<void> {
    const { store, endpoint } = this.#context;
    if ((await committed(store.delete(address, key))) || this.#undeleted >= MOST_CALLS) return;
    this.#undeleted++;
    endpoint.clock.after(DELETE_RETRY, () => {
      this.#undeleted--;
      void this.#discard(address, key);
    });
  }

  #answered(key: string, { ends, anchor }: Pick<CallRecord, "ends" | "anchor">, address: string): void {
    const activeAt = this.#context.endpoint.clock.now();
    const call = this.#add(key, { address: detached(address), key, record: { ends, anchor, activeAt } });
    call.start();
    if (ends.reduce((sum, end) => sum + lengthOf(end), 0) > LARGEST_RECORD) call.end();
  }

  #add(key: string, stored: StoredRecord<CallRecord>): ProxiedCall {
    const { anchor } = stored.record;
    const call: ProxiedCall = new ProxiedCall(this.#context, stored, () => {
      this.#calls.delete(key);
      if (anchor !== undefined && this.#byAnchor.get(anchor) === call) this.#byAnchor.delete(anchor);
      this.#ended.set(key, remainsOf(call));
    });
    this.#calls.set(key, call);
    // The bridge serves the first dialog of its branch to be answered.
    if (anchor !== undefined && !this.#byAnchor.has(anchor)) this.#byAnchor.set(anchor, call);
    return call;
  }
}
