import type { Person } from "./session.ts";

export interface DirectoryResponse {
  readonly users: readonly Person[];
}

export interface BuddiesResponse {
  readonly buddies: readonly Person[];
}
