import { Refusal, type PresenceDocument } from "../sip/index.ts";
import { compose, type ComposedPublication } from "./composition.ts";

/** With its headers, a NOTIFY of this size still fits one UDP datagram. */
const LARGEST_DOCUMENT = 48 * 1024;
/** What the body may take of the largest message, where that is set lower. */
const SHARE_OF_MESSAGE = 0.75;
/** The root element, and the tuple that stands for none. */
const ENVELOPE = 400;
/** How many bytes of XML one character of JSON can become. An ampersand comes nearest. */
const MOST_GROWTH = 6;

/** How many bytes one user's publications may total, so that watchers can receive what is composed of them. */
export function documentLimit(maxMessageBytes: number): number {
  return Math.min(LARGEST_DOCUMENT, Math.floor(SHARE_OF_MESSAGE * maxMessageBytes));
}

/** How large a body may be, of a state that can be spread over several NOTIFYs. */
export function bodyLimit(maxMessageBytes: number, overUdp: boolean): number {
  return overUdp ? documentLimit(maxMessageBytes) : Math.floor(SHARE_OF_MESSAGE * maxMessageBytes);
}

/** No less than a user's text takes in XML, as content, as an attribute or as a URI. */
export function escapedSize(text = ""): number {
  return Buffer.byteLength(text) + 5 * (text.match(/[^\w.:@+\u00a0-\uffff-]/g)?.length ?? 0);
}

export function oversized(limit: number): Refusal {
  return new Refusal(413, `A user's publications may total at most ${limit} bytes`);
}

/** The length of all the text in a value, at least one for each member. */
function lengthOf(value: unknown): number {
  if (typeof value === "string") return value.length;
  if (typeof value !== "object" || value === null) return 0;
  let length = 0;
  if (Array.isArray(value)) for (const member of value) length += 1 + lengthOf(member);
  else for (const key in value) length += 1 + lengthOf((value as Record<string, unknown>)[key]);
  return length;
}

/** Tells without writing it out: every element repeats its namespace, so a small body can grow a thousandfold. */
export function isPlainlyOver(limit: number, document: PresenceDocument): boolean {
  return lengthOf(document) > limit;
}

/** No less than `sizeOf`, from the length of a document's JSON. Writing it out is needed only near the limit. */
export function roughSizeOf(entity: string, json: string): number {
  return ENVELOPE + escapedSize(entity) + MOST_GROWTH * json.length;
}

/** A publication's size when composed alone. Composing several only leaves things out, so sizes may be added. */
export function sizeOf(entity: string, publication: ComposedPublication): number {
  return Buffer.byteLength(compose(entity, [publication]));
}
