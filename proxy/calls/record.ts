import { detached, tagOf, type Address, type Peer, type RecordStore } from "../../sip/index.ts";
import type { DialogEnd } from "../dialog-end.ts";
import type { Side } from "./lamp.ts";

export interface EndRecord extends DialogEnd {
  readonly peer: Peer;
  /** The user whose device it is. Absent for a trunk or another domain. */
  readonly owner?: string | undefined;
  /** The id of its reports, while its lamp is lit. */
  readonly lamp?: string | undefined;
}

/** An answered call, as it is stored. */
export interface CallRecord {
  /** The caller's, then the callee's. */
  ends: readonly EndRecord[];
  readonly anchor?: string | undefined;
  /** When it was answered, or a request from one end last reached the other. */
  activeAt: number;
  /** How many CSeq numbers we have used up since the answer, in repeating requests to a trunk. */
  shift?: number;
  /** Since when an end has been missing. */
  lostAt?: number | undefined;
}

export type CallStore = RecordStore<CallRecord>;

/** It is kept for the whole call, so it holds none of the messages that its strings were cut from. */
export function endRecord(end: DialogEnd, peer: Peer, owner: string | undefined, lamp: string | undefined): EndRecord {
  return {
    callId: detached(end.callId),
    from: detached(end.from),
    to: detached(end.to),
    routes: end.routes.map(detached),
    target: detached(end.target),
    peer: { flow: peer.flow, user: peer.user && detached(peer.user) },
    owner: owner && detached(owner),
    lamp,
  };
}

export function sideOf(
  address: string,
  direction: Side["direction"],
  callId: string,
  local: Address | undefined,
  remote: Address | undefined,
): Side {
  return {
    address,
    direction,
    callId,
    localTag: tagOf(local),
    remoteTag: tagOf(remote),
    remote: remote && { uri: remote.uri, displayName: remote.displayName },
  };
}

function isEnd(end: Partial<EndRecord> | null): boolean {
  const { callId, from, to, target, routes, peer } = end ?? {};
  if (!Array.isArray(routes) || typeof peer !== "object" || peer === null) return false;
  return [callId, from, to, target, ...routes].every((text) => typeof text === "string");
}

/** Asked before a stored call lights any lamp, since some of its parts are first read when it ends. */
export function isReadable(record: Partial<CallRecord> | null): boolean {
  const { ends, activeAt } = record ?? {};
  return typeof activeAt === "number" && Array.isArray(ends) && ends.length === 2 && ends.every(isEnd);
}
