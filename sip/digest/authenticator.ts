import { timingSafeEqual } from "node:crypto";
import type { Clock } from "../clock.ts";
import type { Domain } from "../domain.ts";
import { quote } from "../message/grammar.ts";
import type { Field, Headers } from "../message/headers.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { Refusal } from "../message/response.ts";
import { mendUri } from "../message/stray-bracket.ts";
import { parseSipUri, sameUri } from "../message/uri.ts";
import { randomToken } from "../token.ts";
import { algorithmIn, digestResponse, parseDigest, type DigestAlgorithm } from "./digest.ts";
import { Nonces } from "./nonces.ts";

export interface AuthenticatorOptions {
  readonly clock: Clock;
  readonly domain: Domain;
  readonly realm: () => string;
  /** What to offer, preferred first (RFC 8760 §2.3). */
  readonly algorithms: readonly DigestAlgorithm[];
  /** In milliseconds. */
  readonly nonceLifetime: number;
  /** The hash of `username:realm:password`, for the username as the client spelled it. */
  readonly secretOf: (username: string, algorithm: DigestAlgorithm) => string | undefined;
}

const CREDENTIALS = ["authorization", "proxy-authorization"];
/** Each set costs hashing, and is one more guess at a password. */
const MOST_CREDENTIALS = 3;

type Verdict = "good" | "stale" | "wrong" | Refusal;

function sameText(a: string, b: string): boolean {
  const [first, second] = [Buffer.from(a), Buffer.from(b)];
  return first.length === second.length && timingSafeEqual(first, second);
}

/** Digest authentication, as a server (RFC 3261 §22, RFC 8760). */
export class Authenticator {
  readonly #options: AuthenticatorOptions;
  readonly #nonces: Nonces;
  /** Stands in for the secret of a user who does not exist, who then costs the same work as any other. */
  readonly #decoy = randomToken(16);

  constructor(options: AuthenticatorOptions) {
    this.#options = options;
    this.#nonces = new Nonces(options.clock, options.nonceLifetime);
  }

  /** The username that the request proves, in lower case; or a challenge with this status. */
  authenticate(request: ParsedRequest, status: 401 | 407, address = ""): string | Refusal {
    let stale = false;
    let tried = 0;
    // Phones put their answer in whichever header they were last challenged for.
    for (const value of CREDENTIALS.flatMap((key) => request.headers.lines(key))) {
      const credentials = parseDigest(value);
      if (credentials?.get("realm") !== this.#options.realm() || ++tried > MOST_CREDENTIALS) continue;
      const verdict = this.#verify(request, credentials, address);
      if (verdict instanceof Refusal) return verdict;
      if (verdict === "good") return credentials.get("username")?.toLowerCase() ?? "";
      stale ||= verdict === "stale";
    }
    return this.#challenge(status, stale, address);
  }

  /** Takes out what was meant for us, which would let whoever gets the request guess the password at leisure. */
  removeCredentials(headers: Headers): void {
    for (const key of CREDENTIALS) {
      headers.remove(key, (value) => parseDigest(value)?.get("realm") === this.#options.realm());
    }
  }

  #verify(request: ParsedRequest, credentials: ReadonlyMap<string, string>, address: string): Verdict {
    const [username, nonce, uri, response, qop, nc = "", cnonce = ""] = [
      "username",
      "nonce",
      "uri",
      "response",
      "qop",
      "nc",
      "cnonce",
    ].map((name) => credentials.get(name));
    const algorithm = algorithmIn(credentials);
    // IMS-style clients open with empty credentials, to ask for a challenge.
    if (!username || !nonce || !uri || !response || algorithm === undefined) return "wrong";
    if (algorithm === "MD5" && !this.#options.algorithms.includes("MD5")) return "wrong";
    if (qop !== undefined && (qop.toLowerCase() !== "auth" || !/^[\da-f]{1,8}$/i.test(nc) || cnonce === "")) {
      return new Refusal(400, "Digest credentials need qop=auth with nc and cnonce");
    }
    const protection = qop === undefined ? undefined : { qop, nc, cnonce };
    const secret = this.#options.secretOf(username, algorithm);
    const expected = digestResponse(secret ?? this.#decoy, {
      algorithm,
      method: request.method,
      uri,
      nonce,
      protection,
    });
    if (!sameText(expected, response.toLowerCase()) || secret === undefined) return "wrong";
    if (!this.#covers(mendUri(uri), request)) return new Refusal(400, "The digest uri differs from the Request-URI");
    return this.#nonces.spend(nonce, qop === undefined ? 1 : Number.parseInt(nc, 16), address) ? "good" : "stale";
  }

  /** The digest's URI must be the request's, or only name this server, as SIPp's does (§22.4). */
  #covers(uri: string, request: ParsedRequest): boolean {
    if (sameUri(uri, request.uri)) return true;
    const signed = parseSipUri(uri);
    return this.#options.domain.includes(signed) && (signed.user === undefined || signed.user === request.target?.user);
  }

  #challenge(status: 401 | 407, stale: boolean, address: string): Refusal {
    const name = status === 401 ? "WWW-Authenticate" : "Proxy-Authenticate";
    const start = `Digest realm=${quote(this.#options.realm())}, nonce="${this.#nonces.issue(address)}", qop="auth"`;
    const end = stale ? ", stale=true" : "";
    const fields = this.#options.algorithms.map((algorithm): Field => [name, `${start}, algorithm=${algorithm}${end}`]);
    return new Refusal(status, undefined, fields);
  }
}
