import { parseAddress, parseMessage, tagOf, type Domain, type ParsedRequest } from "../../sip/index.ts";
import { FACTORY } from "../../focus/index.ts";
import { LIST_SERVER } from "../../presence/index.ts";
import { partitionMarkedIn, partitionOf } from "./partition.ts";

const RESPONSE = Buffer.from("SIP/2.0 ");
const COOKIE = "z9hG4bK";
const BRANCH = Buffer.from(`;branch=${COOKIE}`);
const MARK_LENGTH = 3;

export function isResponse(data: Buffer): boolean {
  return data.length > RESPONSE.length && RESPONSE.compare(data, 0, RESPONSE.length) === 0;
}

/** Our own Via comes first, and nearly every peer repeats it as we wrote it. */
function partitionOfResponse(data: Buffer): number | undefined {
  const at = data.indexOf(BRANCH);
  const start = at + BRANCH.length;
  return at < 0 ? undefined : partitionMarkedIn(data.toString("latin1", start, start + MARK_LENGTH));
}

/** Of a dialog that we record-routed. A strict router puts our route in the Request-URI (RFC 3261 §16.4). */
function partitionOfRoute({ headers, target }: ParsedRequest): number | undefined {
  let partition = partitionMarkedIn(target?.user);
  for (const route of headers.list("route")) partition ??= partitionMarkedIn(parseAddress(route)?.sip?.user);
  return partition;
}

/**
 * Which partition a SIP message is for. That depends on no account, or the mark in a refusal would tell a stranger
 * which names exist.
 */
export class Addressing {
  readonly #domain: Domain;
  readonly #place: (request: ParsedRequest) => number | undefined;

  /** `place` gives the partition in which a call to the conference factory makes its room. */
  constructor(domain: Domain, place: (request: ParsedRequest) => number | undefined) {
    this.#domain = domain;
    this.#place = place;
  }

  /** Nothing if any will do, as for a ping or for what cannot be read. */
  partitionFor(data: Buffer): number | undefined {
    const marked = isResponse(data) ? partitionOfResponse(data) : undefined;
    if (marked !== undefined) return marked;
    const parsed = parseMessage(data);
    if (parsed.kind === "request") return this.#ofRequest(parsed.request);
    if (parsed.kind !== "response") return undefined;
    return partitionMarkedIn(parsed.response.via.parameters.get("branch")?.slice(COOKIE.length));
  }

  #ofRequest(request: ParsedRequest): number | undefined {
    const { method, to, target } = request;
    if (method === "REGISTER") return partitionOf(this.#domain.nameIn(to.sip) ?? "");
    const name = this.#domain.nameIn(target);
    const tag = method === "PUBLISH" ? undefined : tagOf(to);
    if (tag === undefined) return this.#ofName(request, name);
    const routed = partitionOfRoute(request);
    if (routed !== undefined) return routed;
    // The ACK for a failure follows its INVITE, and may bear the tag of the phone that failed.
    if (method === "ACK") return this.#ofName(request, name) ?? partitionMarkedIn(tag);
    // A dialog that began on a lone server has no mark.
    return partitionMarkedIn(tag) ?? this.#ofName(request, name ?? this.#domain.nameIn(to.sip));
  }

  #ofName(request: ParsedRequest, name: string | undefined): number | undefined {
    if (name === FACTORY) return this.#place(request);
    if (name !== undefined && name !== LIST_SERVER) return partitionOf(name);
    if (name === undefined && this.#domain.includes(request.target)) return undefined;
    // A list is its subscriber's, and a call out of the domain its caller's.
    return partitionOf(this.#domain.nameIn(request.from.sip) ?? "");
  }
}
