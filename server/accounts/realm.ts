// Every hash includes the realm, so it is fixed with the first account and outlives a change of domain.
import type { Store } from "../store/index.ts";

export interface RealmOptions {
  readonly domain?: string;
}

const REALM = "realm";

export function proposedRealm({ domain }: RealmOptions): string {
  return domain ?? "moim";
}

export function storedRealm(store: Store): Promise<string | undefined> {
  return store.facts.fact(REALM);
}

export function settleRealm(store: Store, options: RealmOptions): Promise<string> {
  return store.facts.settleFact(REALM, proposedRealm(options));
}
