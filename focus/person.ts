import type { FocusContext } from "./context.ts";

/** Whom a call or a request is from. */
export interface Person {
  readonly kind: "user" | "guest" | "outsider";
  /** A digest username, or an outsider's URI. */
  readonly name: string;
  /** What a stored right knows them by. A later account of the same name has another. */
  readonly key: string;
  /** In the roster. */
  readonly entity: string;
  readonly displayText: string;
  /** The user whose link let a guest in. */
  readonly host?: string;
}

/** Of what a phone wrote, in a roster that everyone is sent. */
export const LONGEST_TEXT = 128;

/** `displayName` is what their phone calls them, for an account that has no name. */
export function userCalled(context: FocusContext, name: string, displayName?: string): Person | undefined {
  const account = context.account(name);
  if (account === undefined) return undefined;
  const displayText = account.displayName ?? displayName?.slice(0, LONGEST_TEXT) ?? name;
  return { kind: "user", name, key: account.stamp, entity: context.domain.uriOf(name), displayText };
}

/** Someone at a telephone number or in another domain, whom the room has rung. */
export function outsiderAt(uri: string): Person {
  const displayText = uri.replace(/^\w+:|;.*/g, "").slice(0, LONGEST_TEXT);
  return { kind: "outsider", name: uri, key: uri, entity: uri, displayText };
}
