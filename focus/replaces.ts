import { readReplaces, Refusal, type ParsedRequest } from "../sip/index.ts";
import type { Occupant, Room } from "./room.ts";

/** The call that an INVITE takes the place of, if it names one (RFC 3891 §3). Only one's own can be replaced. */
export function replacedBy({ headers }: ParsedRequest, room: Room, user: string): Occupant | Refusal | undefined {
  const replaces = readReplaces(headers);
  if (replaces === undefined || replaces instanceof Refusal) return replaces;
  const old = room.occupants.find(({ call }) => replaces.names(call?.state));
  if (old === undefined) return new Refusal(481, "The call to replace is not in this room");
  if (old.user !== user) return new Refusal(403, "You may replace only your own call");
  return replaces.ifAnswered ?? old;
}
