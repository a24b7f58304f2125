import {
  contentOf,
  grantExpiry,
  isToken,
  parseEvent,
  PIDF_TYPE,
  readPidf,
  Refusal,
  requestedExpiry,
  type ExpiryLimits,
  type ParsedRequest,
  type PresenceDocument,
  type ServerTransaction,
} from "../sip/index.ts";

export interface PublishLimits {
  readonly expiry: ExpiryLimits;
  readonly maxBytes: number;
  readonly maxXmlDepth: number;
}

/** What a PUBLISH asks for. With no ETag it is initial; with no document, a refresh or a removal (RFC 3903 §4.1). */
export interface Publish {
  readonly expires: number;
  readonly document: PresenceDocument | undefined;
}

/** A phone's document has about twenty. Reading one holds up every other request. */
const MOST_ELEMENTS = 2000;

/** The drafts' name for PIDF, which some desk phones still use. */
const TYPES = [PIDF_TYPE, "application/cpim-pidf+xml"];

/** The ETag of the publication that a request is about, if any (RFC 3903 §6, steps 2 and 3). */
export function conditionOf({ headers }: ParsedRequest): string | Refusal | undefined {
  if (parseEvent(headers.get("event"))?.name !== "presence") {
    return new Refusal(489, undefined, [["Allow-Events", "presence"]]);
  }
  if (headers.get("sip-if-match") === undefined) return undefined;
  const [etag = "", ...others] = headers.list("sip-if-match");
  return others.length === 0 && isToken(etag) ? etag : new Refusal(400, "SIP-If-Match must hold exactly one ETag");
}

/** Steps 4 and 5. */
export function readPublish(
  request: ParsedRequest,
  { expiry, maxBytes, maxXmlDepth }: PublishLimits,
): Publish | Refusal {
  const expires = grantExpiry(requestedExpiry(request.headers, expiry), expiry);
  if (expires instanceof Refusal) return expires;
  const content = contentOf(request, TYPES, maxBytes);
  if (content instanceof Refusal) return content;
  if (content === undefined) return { expires, document: undefined };
  const document = readPidf(content.data, {
    charset: content.charset,
    maxDepth: maxXmlDepth,
    maxElements: MOST_ELEMENTS,
  });
  return document.ok ? { expires, document: document.value } : new Refusal(400, document.cause);
}

/** baresip often sends two initial PUBLISHes as it starts, and forgets one, which would then hide its real status. */
export function soleSourceOf({ request, flow }: ServerTransaction): string | undefined {
  const isBaresip = request.headers.get("user-agent")?.startsWith("baresip") === true;
  // Behind a proxy, one flow carries several phones.
  return isBaresip && request.headers.list("via").length === 1
    ? `${flow.protocol} ${flow.address} ${flow.port}`
    : undefined;
}
