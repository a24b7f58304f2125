import type { Phrase } from "../text/index.ts";
import type { Refusal } from "./room-call.ts";
import type { RoomAddress } from "./roster.ts";
import { UNREACHABLE } from "../signalling/reply.ts";

/** Why we are not in the room, and what to do about it. */
export function explain({ status, cause }: Refusal, room: RoomAddress | undefined): Phrase {
  return (text) => {
    if (status === 404) return text.noSuchRoom;
    if (status === 487) return text.invitationGone;
    if (status === 403 && room?.pin) return text.wrongPin;
    return cause === UNREACHABLE.cause ? text.unreachable : text.notJoined(cause);
  };
}
