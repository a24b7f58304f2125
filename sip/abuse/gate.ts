import { tagOf } from "../message/address.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { Refusal } from "../message/response.ts";
import type { Charge } from "../transaction/finished.ts";
import type { Keeping } from "../transaction/server-transaction.ts";
import { LARGE_REQUEST } from "../transaction/server-transactions.ts";
import type { Flow, Transport } from "../transport/flow.ts";
import type { Capacity } from "./capacity.ts";
import { fingerprintOf } from "./fingerprint.ts";
import type { Work } from "./overload.ts";
import { sourceOf } from "./source.ts";

export interface GateOptions {
  readonly capacity: Capacity;
  readonly transport: Transport;
  /** Whether the request belongs to a dialog of our own. */
  readonly inDialog: (request: ParsedRequest) => boolean;
  /** Whether this device has authenticated lately as the user in From. */
  readonly isKnown: (request: ParsedRequest, flow: Flow) => boolean;
  /** Whether this peer needs no password. */
  readonly isTrusted: (flow: Flow) => boolean;
}

/** One request, from its arrival until its handler returns. */
interface Visit {
  readonly request: ParsedRequest;
  readonly flow: Flow;
  readonly bytes: number;
  readonly source: string;
  readonly inDialog: boolean;
  user: string | undefined;
}

const RETRY_SOON = [["Retry-After", "5"]] as const;
const SOURCE_HAS_ITS_SHARE = new Refusal(503, "Too many transactions from this address", RETRY_SOON);
const USER_HAS_ITS_SHARE = new Refusal(503, "Too many transactions of this user", RETRY_SOON);
const TOO_MANY_CONNECTIONS = new Refusal(503, "Too many connections of this user", RETRY_SOON);

/** Some phones repeat our To tag in the next REGISTER or PUBLISH, though neither makes a dialog. */
export function claimsDialog({ method, to }: ParsedRequest): boolean {
  return method !== "REGISTER" && method !== "PUBLISH" && tagOf(to) !== undefined;
}

/** One transaction's part of each share. */
class Holding implements Charge {
  readonly #capacity: Capacity;
  readonly #source: string;
  readonly #user: string | undefined;
  readonly #largeBytes: number;

  constructor(capacity: Capacity, { source, user, bytes }: Visit) {
    this.#capacity = capacity;
    this.#source = source;
    this.#user = user;
    this.#largeBytes = bytes > LARGE_REQUEST ? bytes : 0;
    this.#change(1);
  }

  release(): void {
    this.#change(-1);
  }

  #change(sign: 1 | -1): void {
    const { bySource, byUser, largeBytes } = this.#capacity;
    bySource.change(this.#source, sign);
    if (this.#user !== undefined) byUser.change(this.#user, sign);
    if (this.#largeBytes > 0) largeBytes.change(this.#user ?? this.#source, sign * this.#largeBytes);
  }
}

/** What an endpoint that faces strangers decides about each request: whether to take it, and whether to remember it. */
export class Gate {
  readonly #options: GateOptions;
  readonly #capacity: Capacity;
  #visit: Visit | undefined;

  constructor(options: GateOptions) {
    this.#options = options;
    this.#capacity = options.capacity;
  }

  /** Before any work is spent on a request that is no retransmission and no ACK. */
  enter(request: ParsedRequest, flow: Flow, bytes: number): Refusal | "dropped" | undefined {
    const source = sourceOf(flow.address);
    const continues = claimsDialog(request);
    const inDialog = continues && this.#options.inDialog(request);
    this.#visit = { request, flow, bytes, source, inDialog, user: undefined };
    if (flow.connection !== undefined && this.#options.isTrusted(flow)) this.#options.transport.vouch?.(flow);
    if (request.method === "CANCEL") return undefined;
    if (!this.#capacity.bySource.admits(source)) return SOURCE_HAS_ITS_SHARE;
    if (continues && !this.#hasRoom(source, bytes)) return SOURCE_HAS_ITS_SHARE;
    return this.#capacity.overload.shedding && !continues ? this.#shed(request, flow, source) : undefined;
  }

  /** The request has proved its user, who may yet hold too much. */
  proved(request: ParsedRequest, flow: Flow, user: string): Refusal | undefined {
    const visit = this.#visit;
    if (visit?.request !== request) return undefined;
    this.#capacity.challenges.answered(visit.source);
    if (this.#options.transport.vouch?.(flow, user) === false) return TOO_MANY_CONNECTIONS;
    if (!this.#capacity.byUser.admits(user) || !this.#hasRoom(user, visit.bytes)) return USER_HAS_ITS_SHARE;
    visit.user = user;
    return undefined;
  }

  /** What becomes of a response that is the first to a request, and made at once (RFC 3261 §26.3.2.4). */
  readonly keeping = (status: number): Keeping => {
    const visit = this.#visit;
    if (visit === undefined || visit.user !== undefined || visit.inDialog || status < 200) return "kept";
    const { request, flow, source } = visit;
    // A relayed dialog is not among ours, and these two say that there is none.
    if (claimsDialog(request)) return status === 403 || status === 481 ? "once" : "kept";
    if (status < 300) return request.method === "OPTIONS" ? "once" : "kept";
    if ((status !== 401 && status !== 407) || flow.connection !== undefined) return "once";
    return this.#capacity.challenges.allows(source, fingerprintOf(request)) ? "once" : "dropped";
  };

  /** The request has left a transaction behind. Returns what to release when that ends. */
  charge(): Charge | undefined {
    const visit = this.#visit;
    if (visit === undefined) return undefined;
    if (visit.user === undefined) this.#options.transport.vouch?.(visit.flow);
    return new Holding(this.#capacity, visit);
  }

  #hasRoom(owner: string, bytes: number): boolean {
    return bytes <= LARGE_REQUEST || this.#capacity.largeBytes.admits(owner);
  }

  #shed(request: ParsedRequest, flow: Flow, source: string): Refusal | "dropped" | undefined {
    const fingerprint = fingerprintOf(request);
    if (!this.#capacity.overload.sheds(this.#workOf(request, flow), fingerprint / 2 ** 32)) return undefined;
    // A ping is how others learn that we are overloaded.
    const mayBeForged = flow.connection === undefined && request.method !== "OPTIONS";
    if (mayBeForged && !this.#capacity.challenges.allowsRefusal(source, fingerprint)) return "dropped";
    // Spread out, so that those turned away do not all come back together.
    return new Refusal(503, "The server is overloaded", [["Retry-After", String(5 + (fingerprint % 11))]]);
  }

  #workOf(request: ParsedRequest, flow: Flow): Work {
    const { method, headers } = request;
    if (method === "PUBLISH" && headers.get("sip-if-match") !== undefined) return "refresh";
    if (method === "REGISTER" && this.#options.isKnown(request, flow)) return "refresh";
    return (headers.get("authorization") ?? headers.get("proxy-authorization")) === undefined ? "new" : "challenged";
  }
}
