import { parseParameterized, Refusal, type Request } from "../../sip/index.ts";
import { offeredCodecs } from "./codecs.ts";
import { readDisposition, type Disposition } from "./disposition.ts";
import { MOST_FEATURE_VALUES } from "./feature-set.ts";
import { tokenValue } from "./feature-value.ts";
import { readPredicate, type Predicate } from "./predicate.ts";

/** What a caller wants of the device that takes a request. */
export interface Preferences {
  readonly accept: readonly Predicate[];
  readonly reject: readonly Predicate[];
  /** The request states none, so `accept` comes from its method and event (RFC 3841 §7.2.2). */
  readonly implicit: boolean;
  readonly disposition: Disposition;
  /** The audio codecs on offer. The body is read on the first call, which most requests never need. */
  readonly codecs: () => readonly string[] | undefined;
}

type Asked = Pick<Request, "method" | "headers" | "body">;

/** RFC 3841 §11. */
const MOST_PREDICATES = 20;

function implicitPredicate({ method, headers }: Asked): Predicate {
  const features = new Map([["methods", [tokenValue(method)]]]);
  const event = method === "SUBSCRIBE" ? parseParameterized(headers.get("event") ?? "")?.value : undefined;
  if (event !== undefined) features.set("events", [tokenValue(event)]);
  const text = event === undefined ? `methods="${method}"` : `methods="${method}";events="${event}"`;
  return { features, require: true, explicit: false, text };
}

function readPredicates(header: "Accept-Contact" | "Reject-Contact", values: readonly string[]): Predicate[] | Refusal {
  const predicates: Predicate[] = [];
  for (const value of values) {
    const predicate = readPredicate(header, value);
    if (predicate instanceof Refusal) return predicate;
    predicates.push(predicate);
  }
  return predicates;
}

function codecsOnDemand(request: Asked, maxBytes: number): Preferences["codecs"] {
  let read: { readonly codecs: readonly string[] | undefined } | undefined;
  return () => (read ??= { codecs: request.method === "INVITE" ? offeredCodecs(request, maxBytes) : undefined }).codecs;
}

/** `maxBytes` bounds the offer once it is inflated. */
export function readPreferences(request: Asked, maxBytes: number): Preferences | Refusal {
  const disposition = readDisposition(request.headers);
  if (disposition instanceof Refusal) return disposition;
  const codecs = codecsOnDemand(request, maxBytes);
  const accepted = request.headers.list("accept-contact");
  const rejected = request.headers.list("reject-contact");
  const count = accepted.length + rejected.length;
  if (count === 0) return { accept: [implicitPredicate(request)], reject: [], implicit: true, disposition, codecs };
  if (count > MOST_PREDICATES) {
    return new Refusal(400, `More than ${MOST_PREDICATES} Accept-Contact and Reject-Contact values`);
  }

  const accept = readPredicates("Accept-Contact", accepted);
  if (accept instanceof Refusal) return accept;
  const reject = readPredicates("Reject-Contact", rejected);
  if (reject instanceof Refusal) return reject;
  const values = [...accept, ...reject].flatMap(({ features }) => [...features.values()].flat());
  if (values.length > MOST_FEATURE_VALUES) {
    return new Refusal(400, `More than ${MOST_FEATURE_VALUES} feature values in Accept-Contact and Reject-Contact`);
  }
  return { accept, reject, implicit: false, disposition, codecs };
}
