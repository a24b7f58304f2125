// Takes secrets out of what is about to be logged or shown, wherever in it they are.

const HIDDEN = "[hidden]";
const DEEPEST = 8;
/** Longer text is cut, which also bounds the work of the patterns. */
const LONGEST_TEXT = 8192;

const SECRET_NAME = /pass(?:word|phrase)?$|secret|token|credential|authorization|cookie|hashes|^pin$|(?:^|[a-z])key$/i;

/** The first group of each stays, and the rest of the match goes. */
const SECRET_TEXT = [
  // The password in a database, SMTP or web URL, and in a trunk's URI.
  /(:\/\/[^\s/:]{0,256}:)[^\s/]+(?=@)/g,
  /(\bsips?:[^\s:@<>;]{1,256}:)[^\s@<>]{1,256}(?=@)/gi,
  /((?:[;?&#]|%3B)(?:pin|token|guest|key|secret|pass|password|sslpassword|api_?key|access_token)(?:=|%3D))[^\s;&>"]+/gi,
  /(\b(?:response|rspauth|password)\s?=\s?"?)[^\s",;&]+/gi,
  /(\b(?:Bearer|Basic) )[\w+/=.~-]{8,}/g,
  // A NATS URL's token, and an NKey seed.
  /(\b(?:nats|tls):\/\/)[^\s/:]+(?=@)/gi,
  /\b(SU)[A-Z2-7]{56}\b/g,
  // SDES keys (RFC 4568 §6.1) and ICE passwords.
  /(\binline:|\bice-pwd:)[\w+/=]+/gi,
];

export function redactText(text: string): string {
  // The cut may fall inside a secret, whose pattern would then miss it, so the last word goes too.
  const kept = text.length > LONGEST_TEXT ? `${text.slice(0, text.lastIndexOf(" ", LONGEST_TEXT) + 1)}…` : text;
  return SECRET_TEXT.reduce((rest, pattern) => rest.replace(pattern, `$1${HIDDEN}`), kept);
}

function redactValue(value: unknown, depth: number): unknown {
  if (typeof value === "string") return redactText(value);
  if (typeof value !== "object" || value === null || value instanceof Date) return value;
  if (value instanceof URL) return redactText(value.href);
  if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
  if (depth === DEEPEST) return HIDDEN;
  return Array.isArray(value) ? value.map((item) => redactValue(item, depth + 1)) : redact(value, depth + 1);
}

/** A copy. An error keeps its type, message, stack and cause. */
export function redact(details: object, depth = 0): object {
  const entries: [string, unknown][] = Object.entries(details);
  if (details instanceof Error) {
    const { name, message, stack, cause } = details;
    entries.unshift(["type", name], ["message", message], ["stack", stack], ["cause", cause]);
    if (details instanceof AggregateError) entries.push(["errors", details.errors]);
  }
  return Object.fromEntries(
    entries.map(([name, value]) => [name, isSecret(name, value) ? HIDDEN : redactValue(value, depth)]),
  );
}

/** PostgreSQL's `detail` quotes the row that it refused. */
function isSecret(name: string, value: unknown): boolean {
  if (value === undefined || typeof value === "boolean") return false;
  return SECRET_NAME.test(name) || (name === "detail" && typeof value === "string" && value.startsWith("Failing row"));
}
