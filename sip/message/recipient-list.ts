import { readResourceList, RESOURCE_LISTS_TYPE, type ListEntry } from "../documents/resource-lists/read.ts";
import { parseAddress } from "./address.ts";
import { contentOf } from "./content.ts";
import { parseParameterized, unquote } from "./grammar.ts";
import { splitMultipart, type Part } from "./multipart.ts";
import { Refusal } from "./response.ts";

/** Named as the server's settings are. */
export interface ListLimits {
  readonly maxMessageBytes: number;
  readonly maxXmlDepth: number;
  readonly maxListEntries: number;
}

export interface RecipientList {
  readonly entries: readonly ListEntry[];
  /** What else the body holds, such as SDP. Each can be given to `contentOf`. */
  readonly otherParts: readonly Part[];
}

const DEEPEST_MULTIPART = 4;
/** An entry, its display name, and room for a list around it or an extension. */
const ELEMENTS_PER_ENTRY = 4;
const OPAQUE = "application/octet-stream";

function tokenIn({ headers }: Part, key: string): string | undefined {
  return parseParameterized(headers.get(key) ?? "")
    ?.value.replace(/\s/g, "")
    .toLowerCase();
}

/** The parts that are not themselves multiparts. All that is inflated on the way shares one budget. */
function leavesOf(part: Part, budget: { bytes: number }, depth: number): Part[] | Refusal {
  if (tokenIn(part, "content-type")?.startsWith("multipart/") !== true) return [part];
  if (depth === DEEPEST_MULTIPART) return new Refusal(400, "The multipart body nests too deep");
  const whole = { headers: part.headers.clone().set("Content-Type", OPAQUE), body: part.body };
  const content = contentOf(whole, [OPAQUE], budget.bytes);
  if (content === undefined || content instanceof Refusal) return content ?? [];
  if (content.data !== part.body) budget.bytes -= content.data.length;
  const boundary = parseParameterized(part.headers.get("content-type") ?? "")?.parameters.get("boundary");
  const parts = splitMultipart(content.data, unquote(boundary ?? ""));
  if (!parts.ok) return new Refusal(400, parts.cause);
  const leaves: Part[] = [];
  for (const inner of parts.value) {
    const found = leavesOf(inner, budget, depth + 1);
    if (found instanceof Refusal) return found;
    for (const leaf of found) leaves.push(leaf);
  }
  return leaves;
}

/** The Content-ID that a `cid:` URL in Refer-To stands for (RFC 2392 §2, RFC 5368 §4). */
function referenceIn({ headers }: Part): string | undefined {
  const [, id] = /^cid:(.*)/i.exec(parseAddress(headers.get("refer-to") ?? "")?.uri ?? "") ?? [];
  return id?.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}

function idOf({ headers }: Part): string | undefined {
  return headers.get("content-id")?.replace(/^<(.*)>$/, "$1");
}

/** Some senders leave the disposition out. */
function isList(part: Part): boolean {
  const disposition = tokenIn(part, "content-disposition");
  if (disposition !== undefined) return disposition === "recipient-list";
  return tokenIn(part, "content-type") === RESOURCE_LISTS_TYPE;
}

/**
 * The URI list that a request carries (RFC 5366, 5367, 5368): the part that a `cid:` in Refer-To names, or else the
 * one whose disposition is `recipient-list`. Nothing if there is none.
 */
export function recipientListOf(request: Part, limits: ListLimits): RecipientList | Refusal | undefined {
  const budget = { bytes: limits.maxMessageBytes };
  const parts = request.body.length === 0 ? [] : leavesOf(request, budget, 0);
  if (parts instanceof Refusal) return parts;
  const reference = referenceIn(request);
  const [list, second] = parts.filter(reference === undefined ? isList : (part) => idOf(part) === reference);
  if (list === undefined) {
    return reference === undefined ? undefined : new Refusal(400, "No body has the Content-ID that Refer-To names");
  }
  if (second !== undefined) return new Refusal(400, "The body holds more than one recipient list");
  const content = contentOf(list, [RESOURCE_LISTS_TYPE], budget.bytes);
  if (content instanceof Refusal) return content;
  if (content === undefined) return new Refusal(400, `The recipient list is empty, or not ${RESOURCE_LISTS_TYPE}`);
  const entries = readResourceList(content.data, {
    charset: content.charset,
    maxDepth: limits.maxXmlDepth,
    maxElements: ELEMENTS_PER_ENTRY * (limits.maxListEntries + 2),
  });
  if (!entries.ok) return new Refusal(400, entries.cause);
  if (entries.value.length > limits.maxListEntries) {
    return new Refusal(413, `A list may have at most ${limits.maxListEntries} entries`);
  }
  return { entries: entries.value, otherParts: parts.filter((part) => part !== list) };
}
