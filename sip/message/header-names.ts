/** A header's name in one spelling. */
export interface HeaderName {
  /** The full name in lower case. */
  readonly key: string;
  /** How a line begins: the spelling, a colon and a space. */
  readonly label: string;
  /** A bit of its own if a message may have only one such header, else 0. */
  readonly single: number;
}

const COMPACT_NAMES: Readonly<Record<string, string>> = {
  a: "accept-contact",
  b: "referred-by",
  c: "content-type",
  d: "request-disposition",
  e: "content-encoding",
  f: "from",
  i: "call-id",
  j: "reject-contact",
  k: "supported",
  l: "content-length",
  m: "contact",
  o: "event",
  r: "refer-to",
  s: "subject",
  t: "to",
  u: "allow-events",
  v: "via",
  x: "session-expires",
  y: "identity",
};

export const SINGLE_NAMES = [
  "From",
  "To",
  "Call-ID",
  "CSeq",
  "Max-Forwards",
  "Content-Length",
  "Content-Type",
  "Expires",
];
const SINGLE_KEYS = SINGLE_NAMES.map((name) => name.toLowerCase());

const COMMON_NAMES = `Accept Accept-Contact Accept-Encoding Accept-Language Allow Allow-Events Authentication-Info
  Authorization Contact Content-Disposition Content-Encoding Content-ID Content-Transfer-Encoding Date Event Max-Breadth
  Min-Expires Min-SE P-Asserted-Identity P-Preferred-Identity Path Proxy-Authenticate Proxy-Authorization Proxy-Require
  RAck Reason Record-Route Refer-To Referred-By Replaces Require Retry-After Route RSeq Server Session-Expires SIP-ETag
  SIP-If-Match Subject Subscription-State Supported Timestamp User-Agent Via Warning WWW-Authenticate`.split(/\s+/);

function describe(spelling: string): HeaderName {
  const lower = spelling.toLowerCase();
  const key = lower.length === 1 ? (COMPACT_NAMES[lower] ?? lower) : lower;
  const place = SINGLE_KEYS.indexOf(key);
  return { key, label: [spelling, ": "].join(""), single: place < 0 ? 0 : 1 << place };
}

/** V8 keeps one copy of each property name, and compares those by address. */
function interned(text: string): string {
  return Object.keys({ [text]: true })[0] ?? text;
}

const COMMON = new Map(
  [...SINGLE_NAMES, ...COMMON_NAMES, ...Object.keys(COMPACT_NAMES)].map((spelling): [string, HeaderName] => {
    const { key, label, single } = describe(spelling);
    return [interned(spelling), { key: interned(key), label, single }];
  }),
);

const COLON = 0x3a;
/** By the first two characters of their lines. */
const BY_BEGINNING: HeaderName[][] = Array.from({ length: 256 }, () => []);
for (const name of COMMON.values()) BY_BEGINNING[beginningOf(name.label, 0)]?.push(name);

function beginningOf(text: string, start: number): number {
  return (text.charCodeAt(start) + 13 * text.charCodeAt(start + 1)) & 255;
}

/** The common name, in its usual spelling and with its colon, that begins a line. It copies nothing. */
export function commonNameAt(text: string, start: number): HeaderName | undefined {
  for (const name of BY_BEGINNING[beginningOf(text, start)] ?? []) {
    const { label } = name;
    let at = label.length - 2;
    if (start + at >= text.length || text.charCodeAt(start + at) !== COLON) continue;
    while (--at >= 0 && text.charCodeAt(start + at) === label.charCodeAt(at));
    if (at < 0) return name;
  }
  return undefined;
}

export function headerName(spelling: string): HeaderName {
  return COMMON.get(spelling) ?? describe(spelling);
}
