import type { Binding } from "../../proxy/index.ts";
import { Capacity, PasswordGuard, type Claimant, type Endpoint } from "../../sip/index.ts";
import type { Directory } from "../accounts/index.ts";
import { userBehind, type SignIns } from "../accounts/sign-ins.ts";
import type { Settings } from "../config/index.ts";
import type { Log } from "../log.ts";
import { BrowserConnections } from "./browser-connections.ts";

export interface GuardParts {
  readonly settings: Settings;
  readonly signIns: Pick<SignIns, "hashOf">;
  readonly log: Log;
  /** The transport is the one that holds the process's own sockets. */
  readonly endpoint: Pick<Endpoint, "clock" | "transport">;
  readonly directory: Pick<Directory, "user">;
}

/** What a process knows and counts about those who come to it, whichever of its endpoints they reach. */
export class Guards {
  /** Shared with signing in over HTTP, so that a guesser gains nothing by changing doors. */
  readonly passwords: PasswordGuard;
  readonly browsers: BrowserConnections;
  readonly capacity: Capacity;
  /** How many wrong passwords and unknown users there have been. */
  readonly failures = { SIP: 0, HTTP: 0 };
  readonly #parts: GuardParts;

  constructor(parts: GuardParts, bindings: (user: string) => readonly Binding[]) {
    const { settings, endpoint, signIns, log } = parts;
    const { clock, transport } = endpoint;
    this.#parts = parts;
    this.passwords = new PasswordGuard(clock, (user) =>
      bindings(user).flatMap(({ flow, thirdParty }) => (thirdParty ? [] : [flow])),
    );
    this.browsers = new BrowserConnections(transport, (username) => signIns.hashOf(username, "MD5") !== undefined);
    this.capacity = new Capacity({
      clock,
      maxTransactions: settings.maxTransactions,
      queueDelay: () => transport.queueDelay?.() ?? 0,
      onChange: (shedding) =>
        shedding ? log("warn", "The server is overloaded; new work gets 503") : log("info", "The overload has passed"),
    });
  }

  /** Logs for fail2ban. A name that is nobody's is left out, since it may be a password in the wrong field. */
  noteFailure(username: string, { address }: Claimant, over: "SIP" | "HTTP"): void {
    const user = this.#parts.directory.user(userBehind(username.toLowerCase()))?.name;
    this.failures[over] += 1;
    this.#parts.log("warn", "Authentication failed", { address, over, user });
  }
}
