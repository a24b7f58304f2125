import { outOfSequence, type OutOfSequence } from "../sequence.ts";
import type { ListMember, ListNotification } from "./notification.ts";

export interface KnownList {
  readonly version: number;
  /** By URI. One that a notification leaves alone stays the same object. */
  readonly members: ReadonlyMap<string, ListMember>;
}

export type ListUpdate = { readonly outcome: "applied"; readonly known: KnownList } | OutOfSequence;

/**
 * What a subscriber knows once this notification has come (RFC 4662 §5.6). A member whose state is yet to come keeps
 * the one that it had, so that a long list does not flicker at each refresh. One that is gone is dropped.
 */
export function applyListNotification(known: KnownList | undefined, notification: ListNotification): ListUpdate {
  const { version, fullState } = notification;
  const refusal = outOfSequence(known?.version, version, fullState);
  if (refusal !== undefined) return refusal;
  const members = new Map(fullState ? undefined : known?.members);
  for (const member of notification.members) {
    const { uri, state, reason } = member;
    if (reason === "noresource") members.delete(uri);
    else members.set(uri, state === undefined ? (known?.members.get(uri) ?? member) : member);
  }
  return { outcome: "applied", known: { version, members } };
}
