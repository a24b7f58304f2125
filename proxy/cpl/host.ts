import type { Address, ParsedRequest } from "../../sip/index.ts";

export interface CplCall {
  readonly request: Pick<ParsedRequest, "uri" | "from" | "to" | "headers">;
  /** Who asked a room to make this call. They are its origin as much as the room is. */
  readonly inviter?: Address | undefined;
  /** Milliseconds since 1970. */
  readonly now: number;
}

export interface CplLocation {
  readonly url: string;
  /** From 0 to 1, like a q-value. */
  readonly priority: number;
  /** Whatever the host attached to a registration; it comes back untouched. */
  readonly registered?: unknown;
}

export interface CplProxyOptions {
  /** Undefined means as long as the server allows. */
  readonly timeoutSeconds: number | undefined;
  readonly recurse: boolean;
  readonly ordering: "parallel" | "sequential" | "first-only";
}

export type CplProxyResult =
  | { readonly result: "success" | "cancelled" | "busy" | "noanswer" | "failure" }
  | { readonly result: "redirection"; readonly contacts: readonly CplLocation[] };

/** What a running script needs of the server. */
export interface CplHost {
  /** The owner's registered contacts. */
  registrations(): readonly CplLocation[];
  lookup(url: string, timeoutSeconds: number): Promise<readonly CplLocation[] | "failure">;
  /** Gets at least one location, highest priority first, each a `sip:`, `sips:` or `tel:` URL. */
  proxy(locations: readonly CplLocation[], options: CplProxyOptions): Promise<CplProxyResult>;
  log(name: string | undefined, comment: string | undefined): void;
  mail(url: string): void;
  /** Plain words for each node and branch taken. */
  step(line: number, description: string): void;
}

export type CplOutcome =
  /** As if there were no script. */
  | { readonly kind: "default" }
  /** Route to these in the server's usual way (§10). */
  | { readonly kind: "locations"; readonly locations: readonly CplLocation[] }
  /** The call was answered or cancelled, or else gets the best response so far. */
  | { readonly kind: "proxied" }
  | { readonly kind: "redirect"; readonly permanent: boolean; readonly locations: readonly CplLocation[] }
  | { readonly kind: "reject"; readonly status: number; readonly reason: string | undefined };
