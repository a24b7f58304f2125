import { Authenticator, Refusal, type Flow, type Headers } from "../../sip/index.ts";
import type { ParsedRequest, ServerTransaction } from "../../sip/index.ts";
import { userBehind } from "../accounts/sign-ins.ts";
import { isTrunkSource } from "../routing/trunk-sources.ts";
import type { SharedParts } from "./parts.ts";

/** The digest hash of someone who has no account, such as a guest. Such a username is also the user part of their From. */
export type VisitorHash = (username: string, algorithm: "MD5" | "SHA-256") => string | undefined;

/** Who sent a request. */
export class Identity {
  readonly #parts: SharedParts;
  readonly #authenticator: Authenticator;

  constructor(parts: SharedParts, visitorHash: VisitorHash) {
    const { settings, endpoint, domain, directory, signIns } = parts;
    this.#parts = parts;
    this.#authenticator = new Authenticator({
      clock: endpoint.clock,
      domain,
      realm: () => directory.realm,
      algorithms: settings.digestAlgorithms,
      nonceLifetime: 1000 * settings.nonceLifetime,
      secretOf: (username, algorithm) =>
        directory.hashOf(username, algorithm) ??
        signIns.hashOf(username, algorithm) ??
        visitorHash(username, algorithm),
    });
  }

  /** The user who sent a request, or the challenge or refusal that it gets. */
  identify(request: ParsedRequest, challenge: 401 | 407, flow: Flow): string | Refusal {
    const { domain } = this.#parts;
    const username = this.#authenticator.authenticate(request, challenge, flow.address);
    if (username instanceof Refusal) return username;
    const user = userBehind(username);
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
