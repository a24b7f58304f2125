import { FACTORY, isGuest } from "../../focus/index.ts";
import { Authenticator, Gate, Refusal, type AuthenticatorOptions } from "../../sip/index.ts";
import type { Flow, Headers, ParsedRequest, ServerTransaction } from "../../sip/index.ts";
import { userBehind } from "../accounts/sign-ins.ts";
import { isTrunkSource } from "../routing/trunk-sources.ts";
import type { Guards } from "./guards.ts";
import type { SharedParts } from "./parts.ts";

/** The digest hash of someone who has no account, such as a guest. Such a username is also the user part of their From. */
type VisitorHash = (username: string, algorithm: "MD5" | "SHA-256") => string | undefined;

/** Who sent a request to one endpoint. */
export class Identity {
  readonly guards: Guards;
  readonly #gate: Gate;
  readonly #parts: SharedParts;
  readonly #authenticator: Authenticator;
  /** Any endpoint may get a call to the factory, so a copy of one is kept out by nonces that are good only here. */
  readonly #atFactory: Authenticator | undefined;

  constructor(parts: SharedParts, visitorHash: VisitorHash) {
    const { settings, endpoint, domain, directory, signIns, dialogs } = parts;
    const { guards, nonceKey } = parts.household;
    const nonceSharing = nonceKey && { key: nonceKey };
    const { clock, transport } = endpoint;
    this.#parts = parts;
    this.guards = guards;
    this.#gate = new Gate({
      capacity: guards.capacity,
      transport,
      inDialog: (request) => dialogs.find(request) !== undefined,
      isKnown: ({ from }, flow) => this.guards.passwords.knows(domain.nameIn(from.sip) ?? "", flow),
      isTrusted: (flow) => isTrunkSource(settings.trunkSources ?? [], flow),
    });
    endpoint.protect(this.#gate);
    const terms: AuthenticatorOptions = {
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
        guard: this.guards.passwords,
        isExempt: (username) => (signIns.hashOf(username, "MD5") ?? visitorHash(username, "MD5")) !== undefined,
        onFailure: (username, from) => guards.noteFailure(username, from, "SIP"),
      },
    };
    this.#authenticator = new Authenticator({ ...terms, nonceSharing });
    this.#atFactory = nonceSharing && new Authenticator(terms);
  }

  /** The user who sent a request, or the challenge or refusal that it gets. */
  identify(request: ParsedRequest, challenge: 401 | 407, flow: Flow): string | Refusal {
    const { domain, account } = this.#parts;
    const atFactory = this.#atFactory && domain.nameIn(request.target) === FACTORY ? this.#atFactory : undefined;
    const username = (atFactory ?? this.#authenticator).authenticate(request, challenge, flow);
    if (username instanceof Refusal) return username;
    const name = userBehind(username);
    // Every table then shares the directory's string, and none keeps alive the message that the name was cut from.
    const user = account(name)?.name ?? name;
    if (!isGuest(user)) this.guards.passwords.proved(user, flow);
    if (name !== username) this.guards.browsers.proved(username, flow);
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

  removeCredentials(headers: Headers): void {
    this.#authenticator.removeCredentials(headers);
  }
}
