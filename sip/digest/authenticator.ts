import type { Claimant } from "../abuse/known-places.ts";
import type { PasswordGuard } from "../abuse/password-guard.ts";
import { Recent } from "../abuse/recent.ts";
import { sameSecret } from "../abuse/same-secret.ts";
import type { Clock } from "../clock.ts";
import type { Domain } from "../domain.ts";
import { quote } from "../message/grammar.ts";
import type { Field, Headers } from "../message/headers.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { Refusal } from "../message/response.ts";
import { mendUri } from "../message/stray-bracket.ts";
import { parseSipUri, sameUri } from "../message/uri.ts";
import { randomToken } from "../token.ts";
import { TRANSACTION_TIMEOUT } from "../transaction/timers.ts";
import { algorithmNamed, digestHash, digestResponse, type DigestAlgorithm } from "./digest.ts";
import { Nonces, type NonceSharing } from "./nonces.ts";
import { readCredentials, type Presented } from "./presented.ts";

export interface AuthenticatorOptions {
  readonly clock: Clock;
  readonly domain: Domain;
  readonly realm: () => string;
  /** What to offer, preferred first (RFC 8760 §2.3). */
  readonly algorithms: readonly DigestAlgorithm[];
  /** In milliseconds. */
  readonly nonceLifetime: number;
  readonly nonceSharing?: NonceSharing | undefined;
  /** The hash of `username:realm:password`, for the username as the client spelled it. */
  readonly secretOf: (username: string, algorithm: DigestAlgorithm) => string | undefined;
  readonly guessing?: Guessing;
}

/** How the guessing of passwords is held back. */
export interface Guessing {
  readonly guard: PasswordGuard;
  /** Whether this username's password is a token of ours, too long to be guessed. */
  readonly isExempt: (username: string) => boolean;
  /** A wrong password, from an address that cannot have been forged. */
  readonly onFailure: (username: string, from: Claimant) => void;
}

const CREDENTIALS = ["authorization", "proxy-authorization"];
/** Each set costs hashing, and is one more guess at a password. */
const MOST_CREDENTIALS = 3;

const MOST_WRONG_REMEMBERED = 10_000;

type Verdict = "good" | "stale" | "wrong" | Refusal;

/** Not 403, after which many phones never try again. */
function throttled(wait: number): Refusal {
  return new Refusal(503, "Too many wrong passwords", [["Retry-After", String(Math.ceil(wait / 1000))]]);
}

/** Digest authentication, as a server (RFC 3261 §22, RFC 8760). */
export class Authenticator {
  readonly #options: AuthenticatorOptions;
  readonly #nonces: Nonces;
  /** Stands in for the secret of a user who does not exist, who then costs the same work as any other. */
  readonly #decoy = randomToken(16);
  /** A challenge leaves no transaction, so this is what keeps a retransmission from counting as another guess. */
  readonly #wrong: Recent;
  #realm = { text: "", quoted: '""' };

  constructor(options: AuthenticatorOptions) {
    this.#options = options;
    this.#nonces = new Nonces(options.clock, options.nonceLifetime, options.nonceSharing);
    this.#wrong = new Recent(options.clock, TRANSACTION_TIMEOUT, MOST_WRONG_REMEMBERED);
  }

  /** The username that the request proves, in lower case; or a challenge with this status. */
  authenticate(request: ParsedRequest, status: 401 | 407, from: Claimant = { address: "" }): string | Refusal {
    const realm = this.#options.realm();
    let stale = false;
    let tried = 0;
    // Phones put their answer in whichever header they were last challenged for.
    for (const key of CREDENTIALS) {
      for (const value of request.headers.lines(key)) {
        const credentials = readCredentials(value);
        if (credentials?.realm !== realm || ++tried > MOST_CREDENTIALS) continue;
        const verdict = this.#verify(request, credentials, from);
        if (verdict === "good") return credentials.username?.toLowerCase() ?? "";
        if (verdict instanceof Refusal) return verdict;
        stale ||= verdict === "stale";
      }
    }
    return this.#challenge(status, realm, stale, from.address);
  }

  /** Takes out what was meant for us, which would let whoever gets the request guess the password at leisure. */
  removeCredentials(headers: Headers): void {
    for (const key of CREDENTIALS) {
      headers.remove(key, (value) => readCredentials(value)?.realm === this.#options.realm());
    }
  }

  #verify(request: ParsedRequest, credentials: Presented, from: Claimant): Verdict {
    const { username, nonce, uri, response, qop, nc = "", cnonce = "" } = credentials;
    const algorithm = algorithmNamed(credentials.algorithm);
    // IMS-style clients open with empty credentials, to ask for a challenge.
    if (!username || !nonce || !uri || !response || algorithm === undefined) return "wrong";
    if (algorithm === "MD5" && !this.#options.algorithms.includes("MD5")) return "wrong";
    if (qop !== undefined && (qop.toLowerCase() !== "auth" || !/^[\da-f]{1,8}$/i.test(nc) || cnonce === "")) {
      return new Refusal(400, "Digest credentials need qop=auth with nc and cnonce");
    }
    const fresh = this.#nonces.isFresh(nonce, from.address);
    const reachable = fresh || from.connection !== undefined;
    const guessing = this.#options.guessing?.isExempt(username) === true ? undefined : this.#options.guessing;
    const wait = guessing?.guard.wait(username, from) ?? 0;
    if (reachable && wait > 0) return throttled(wait);
    // "Stale" for the right password alone would let a guesser work from forged addresses with made-up nonces.
    if (!reachable && (wait > 0 || guessing?.guard.mayTryBlind(username) === false)) return "stale";

    const protection = qop === undefined ? undefined : { qop, nc, cnonce };
    const secret = this.#options.secretOf(username, algorithm);
    const expected = digestResponse(secret ?? this.#decoy, {
      algorithm,
      method: request.method,
      uri,
      nonce,
      protection,
    });
    if (!sameSecret(response.toLowerCase(), expected) || secret === undefined) {
      if (!reachable) guessing?.guard.failedBlind(username);
      else if (guessing !== undefined) this.#count(guessing, username, from, expected + response);
      return "wrong";
    }
    if (!this.#covers(mendUri(uri), request)) return new Refusal(400, "The digest uri differs from the Request-URI");
    // A digest that names no user fits requests for any, so a copy could go to an instance that has not seen it.
    if (fresh && !this.#nonces.isOwn(nonce) && parseSipUri(mendUri(uri))?.user === undefined) return "stale";
    return fresh && this.#nonces.spend(nonce, qop === undefined ? 1 : Number.parseInt(nc, 16)) ? "good" : "stale";
  }

  #count({ guard, onFailure }: Guessing, username: string, from: Claimant, attempt: string): void {
    // With the name, since all who do not exist share one secret, and must not be counted differently for that.
    const key = digestHash("SHA-256", `${username}:${attempt}`);
    if (this.#wrong.has(key)) return;
    this.#wrong.note(key);
    guard.failed(username, from);
    onFailure(username, from);
  }

  /** The digest's URI must be the request's, or only name this server, as SIPp's does (§22.4). */
  #covers(uri: string, request: ParsedRequest): boolean {
    if (sameUri(uri, request.uri)) return true;
    const signed = parseSipUri(uri);
    return this.#options.domain.includes(signed) && (signed.user === undefined || signed.user === request.target?.user);
  }

  #challenge(status: 401 | 407, realm: string, stale: boolean, address: string): Refusal {
    const name = status === 401 ? "WWW-Authenticate" : "Proxy-Authenticate";
    const start = `Digest realm=${this.#quoted(realm)}, nonce="${this.#nonces.issue(address)}", qop="auth"`;
    const end = stale ? ", stale=true" : "";
    const fields = this.#options.algorithms.map((algorithm): Field => [name, `${start}, algorithm=${algorithm}${end}`]);
    return new Refusal(status, undefined, fields);
  }

  #quoted(realm: string): string {
    if (this.#realm.text !== realm) this.#realm = { text: realm, quoted: quote(realm) };
    return this.#realm.quoted;
  }
}
