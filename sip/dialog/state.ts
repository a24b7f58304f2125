import { detached } from "../detached.ts";
import type { Peer } from "../transaction/paths.ts";

/** All of a dialog (RFC 3261 §12), as plain data that can be stored. */
export interface DialogState {
  readonly callId: string;
  readonly localTag: string;
  readonly remoteTag: string;
  /** The From of our requests, tag included. */
  readonly local: string;
  /** Their To. */
  readonly remote: string;
  /** Our Contact. */
  contact: string;
  readonly routeSet: readonly string[];
  remoteTarget: string;
  /** The same object for as long as the peer stays on one flow. */
  peer: Peer;
  /** The `+sip.instance` under which the peer had registered, by which it is known on another connection. */
  instance?: string | undefined;
  localSequence: number;
  /** -1 until the peer has sent a request. */
  remoteSequence: number;
}

export function dialogId(callId: string, localTag: string, remoteTag: string): string {
  return `${localTag} ${remoteTag} ${callId}`;
}

const NO_ROUTES: readonly string[] = [];

/**
 * The same in the least memory: one shape for all dialogs, and no string that holds on to its message. Requests are
 * written from it as it stands. Only our Contact has not come out of a header, and so may need making one line.
 */
export function lasting(state: DialogState): DialogState {
  return {
    callId: detached(state.callId),
    localTag: detached(state.localTag),
    remoteTag: detached(state.remoteTag),
    local: detached(state.local),
    remote: detached(state.remote),
    contact: detached(state.contact.replace(/[\r\n]+/g, " ")),
    routeSet: state.routeSet.length === 0 ? NO_ROUTES : state.routeSet.map(detached),
    remoteTarget: detached(state.remoteTarget),
    peer: state.peer,
    instance: state.instance,
    localSequence: state.localSequence,
    remoteSequence: state.remoteSequence,
  };
}

/** Whether two pieces of plain data have the very same members. One that is undefined is as good as none. */
export function isAlike(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a === b;
  const [first, second] = [a, b] as [Record<string, unknown>, Record<string, unknown>];
  for (const key in first) if (first[key] !== second[key]) return false;
  for (const key in second) if (first[key] !== second[key]) return false;
  return true;
}

/** One device's dialogs have much in common, which then needs to be kept only once. */
export function shareWith(other: DialogState, state: DialogState): void {
  if (state.contact === other.contact) state.contact = other.contact;
  if (state.remoteTarget === other.remoteTarget) state.remoteTarget = other.remoteTarget;
  if (state.peer.user === other.peer.user && isAlike(state.peer.flow, other.peer.flow)) state.peer = other.peer;
}
