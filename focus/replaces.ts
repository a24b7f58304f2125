import { parseParameterized, Refusal, type ParsedRequest } from "../sip/index.ts";
import type { Occupant, Room } from "./room.ts";

/** The call that an INVITE takes the place of, if it names one (RFC 3891 §3). Only one's own can be replaced. */
export function replacedBy({ headers }: ParsedRequest, room: Room, user: string): Occupant | Refusal | undefined {
  const [value, ...others] = headers.lines("replaces");
  if (value === undefined) return undefined;
  const named = parseParameterized(value);
  const [localTag, remoteTag] = ["to-tag", "from-tag"].map((name) => named?.parameters.get(name));
  if (named === undefined || others.length > 0 || !localTag || !remoteTag) {
    return new Refusal(400, "Replaces needs one Call-ID, with to-tag and from-tag");
  }
  const old = room.occupants.find(({ call }) => {
    const state = call?.state;
    // A tag of 0 stands for none, which an RFC 2543 phone has (§6.1).
    return state?.callId === named.value && state.localTag === localTag && (state.remoteTag || "0") === remoteTag;
  });
  if (old === undefined) return new Refusal(481, "The call to replace is not in this room");
  if (old.user !== user) return new Refusal(403, "You may replace only your own call");
  return named.parameters.has("early-only") ? new Refusal(486, "The call to replace has been answered") : old;
}
