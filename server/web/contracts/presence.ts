import type { Person } from "./session.ts";

export interface DirectoryResponse {
  readonly users: readonly Person[];
}

export interface BuddiesResponse {
  readonly buddies: readonly Person[];
}

export interface AddBuddiesRequest {
  readonly names: readonly string[];
}

export interface AddBuddiesResponse extends BuddiesResponse {
  /** The names that no user has. The rest were added. */
  readonly unknown: readonly string[];
}

/** As RFC 5025 names them. `confirm` means that the user is asked. */
export type Handling = "allow" | "block" | "polite-block" | "confirm";

export interface WatcherRuleRequest {
  readonly handling: Handling;
}

export interface PrivacyRequest {
  /** For every watcher without a rule. */
  readonly default?: Handling;
  readonly appearOffline?: boolean;
}

export interface PrivacyResponse {
  readonly default: Handling;
  /** Also true while one of the user's devices makes it so. */
  readonly appearOffline: boolean;
  readonly watchers: readonly (Person & WatcherRuleRequest)[];
}
