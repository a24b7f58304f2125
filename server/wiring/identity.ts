import type { Binding } from "../../proxy/index.ts";
import {
  Authenticator,
  Gate,
  PasswordGuard,
  Refusal,
  type Claimant,
  type Flow,
  type Headers,
} from "../../sip/index.ts";
import type { ParsedRequest, ServerTransaction } from "../../sip/index.ts";
import { userBehind } from "../accounts/sign-ins.ts";
import { isTrunkSource } from "../routing/trunk-sources.ts";
import { BrowserConnections } from "./browser-connections.ts";
import type { SharedParts } from "./parts.ts";

/** The digest hash of someone who has no account, such as a guest. Such a username is also the user part of their From. */
export type VisitorHash = (username: string, algorithm: "MD5" | "SHA-256") => string | undefined;

export interface IdentityLinks {
  readonly visitorHash: VisitorHash;
  readonly bindings: (user: string) => readonly Binding[];
}

/** Who sent a request. */
export class Identity {
  /** Shared with signing in over HTTP, so that a guesser gains nothing by changing doors. */
  readonly passwords: PasswordGuard;
  readonly browsers: BrowserConnections;
  /** How many wrong passwords and unknown users there have been. */
  readonly failures = { SIP: 0, HTTP: 0 };
  readonly #gate: Gate;
  readonly #parts: SharedParts;
  readonly #authenticator: Authenticator;

  constructor(parts: SharedParts, { visitorHash, bindings }: IdentityLinks) {
    const { settings, endpoint, domain, directory, signIns, dialogs, log } = parts;
    const { clock, transport } = endpoint;
    this.#parts = parts;
    this.passwords = new PasswordGuard(clock, (username) =>
      bindings(username.toLowerCase()).flatMap(({ flow, thirdParty }) => (thirdParty ? [] : [flow])),
    );
    this.browsers = new BrowserConnections(transport, (username) => signIns.hashOf(username, "MD5") !== undefined);
    this.#gate = new Gate({
      clock,
      transport,
      maxTransactions: settings.maxTransactions,
      inDialog: (request) => dialogs.find(request) !== undefined,
      isKnown: ({ from }, flow) => this.passwords.knows(domain.nameIn(from.sip) ?? "", flow),
      isTrusted: (flow) => isTrunkSource(settings.trunkSources ?? [], flow),
      onOverload: (shedding) =>
        shedding ? log("warn", "The server is overloaded; new work gets 503") : log("info", "The overload has passed"),
    });
    endpoint.protect(this.#gate);
    this.#authenticator = new Authenticator({
      clock,
      domain,
      realm: () => directory.realm,
      algorithms: settings.digestAlgorithms,
      nonceLifetime: 1000 * settings.nonceLifetime,
      secretOf: (username, algorithm) =>
        directory.hashOf(username, algorithm) ??
        signIns.hashOf(username, algorithm) ??
        visitorHash(username, algorithm),
      guessing: {
        guard: this.passwords,
        isExempt: (username) => (signIns.hashOf(username, "MD5") ?? visitorHash(username, "MD5")) !== undefined,
        onFailure: (username, from) => this.noteFailure(username, from, "SIP"),
      },
    });
  }

  /** The user who sent a request, or the challenge or refusal that it gets. */
  identify(request: ParsedRequest, challenge: 401 | 407, flow: Flow): string | Refusal {
    const { domain } = this.#parts;
    const username = this.#authenticator.authenticate(request, challenge, flow);
    if (username instanceof Refusal) return username;
    const user = userBehind(username);
    this.passwords.proved(user, flow);
    if (user !== username) this.browsers.proved(username, flow);
    const refusal = this.#gate.proved(request, flow, user);
    if (refusal !== undefined) return refusal;
    if (domain.nameIn(request.from.sip) === user) return user;
    return new Refusal(403, `From must be your own address, ${domain.uriOf(user)}`);
  }

  /** A user's name is for the user to prove, wherever the request comes from. */
  isFromTrunk({ request, flow }: Pick<ServerTransaction, "request" | "flow">): boolean {
    const { settings, domain, exists } = this.#parts;
    return isTrunkSource(settings.trunkSources ?? [], flow) && !exists(domain.nameIn(request.from.sip) ?? "");
  }

  /** Logs for fail2ban. A name that is nobody's is left out, since it may be a password in the wrong field. */
  noteFailure(username: string, { address }: Claimant, over: "SIP" | "HTTP"): void {
    const user = this.#parts.account(userBehind(username.toLowerCase()))?.name;
    this.failures[over] += 1;
    this.#parts.log("warn", "Authentication failed", { address, over, user });
  }

  removeCredentials(headers: Headers): void {
    this.#authenticator.removeCredentials(headers);
  }
}
