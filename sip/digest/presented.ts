import { parseDigest } from "./digest.ts";

/** The parameters of Digest credentials that a server looks at (RFC 7616 §3.4), unquoted. */
export interface Presented {
  readonly username: string | undefined;
  readonly realm: string | undefined;
  readonly nonce: string | undefined;
  readonly uri: string | undefined;
  readonly response: string | undefined;
  readonly algorithm: string | undefined;
  readonly qop: string | undefined;
  readonly nc: string | undefined;
  readonly cnonce: string | undefined;
}

const NAMES = ["username", "realm", "nonce", "uri", "response", "algorithm", "qop", "nc", "cnonce"] as const;

/** As phones write them: names in lower case, no escapes, and at most a space after each comma. */
const PLAIN = /^Digest (?:[a-z]+=(?:"[^"\\]*"|[\w-]+)(?:, ?|$)){1,16}$/;
/** The last is for any other name. */
const NO_VALUES: readonly (string | undefined)[] = Array.from({ length: NAMES.length + 1 });
const QUOTE = 0x22;
const SPACE = 0x20;

function nameAt(value: string, start: number, end: number): number {
  for (let index = 0; index < NAMES.length; index++) {
    const name = NAMES[index] ?? "";
    if (name.length !== end - start) continue;
    let at = 0;
    while (at < name.length && name.charCodeAt(at) === value.charCodeAt(start + at)) at++;
    if (at === name.length) return index;
  }
  return NAMES.length;
}

/** In the order of `NAMES`, of a value that is `PLAIN`. */
function plainValues(value: string): (string | undefined)[] {
  const values = NO_VALUES.slice();
  for (let at = "Digest ".length; at < value.length;) {
    const equals = value.indexOf("=", at);
    const quoted = value.charCodeAt(equals + 1) === QUOTE;
    const start = equals + (quoted ? 2 : 1);
    const found = value.indexOf(quoted ? '"' : ",", start);
    const end = found < 0 ? value.length : found;
    values[nameAt(value, at, equals)] = value.slice(start, end);
    at = end + (quoted ? 2 : 1);
    if (at < value.length && value.charCodeAt(at) === SPACE) at++;
  }
  return values;
}

function anyValues(value: string): (string | undefined)[] | undefined {
  const parameters = parseDigest(value);
  return parameters && NAMES.map((name) => parameters.get(name));
}

/** Reads Authorization as `parseDigest` does, but without a table where it is plainly written. */
export function readCredentials(value: string): Presented | undefined {
  const values = PLAIN.test(value) ? plainValues(value) : anyValues(value);
  if (values === undefined) return undefined;
  const [username, realm, nonce, uri, response, algorithm, qop, nc, cnonce] = values;
  return { username, realm, nonce, uri, response, algorithm, qop, nc, cnonce };
}
