import { UNREACHABLE, type Reply } from "../signalling/reply.ts";
import type { Phrase } from "../text/index.ts";
import type { Refusal } from "./room-call.ts";
import type { RoomAddress } from "./roster.ts";

/** Why we are not in the room, and what to do about it. */
export function explain({ status, cause, admission, retryAfter }: Refusal, room: RoomAddress | undefined): Phrase {
  return (text) => {
    if (status === 404) return text.noSuchRoom;
    if (status === 487) return text.invitationGone;
    if (admission === "locked") return text.meetings.farewells.locked;
    if (admission === "pin" && retryAfter !== undefined) return text.meetings.tooManyPins(retryAfter);
    if (admission === "pin") return room?.pin ? text.wrongPin : text.meetings.pinNeeded;
    return cause === UNREACHABLE.cause ? text.unreachable : text.notJoined(cause);
  };
}

/** Why a room did not do as it was asked, if it did not. */
export function explainReply({ ok, status, cause }: Reply): Phrase | undefined {
  if (ok) return undefined;
  return (text) => {
    if (cause === UNREACHABLE.cause) return text.unreachable;
    if (cause.startsWith("Only a moderator may do")) return text.meetings.moderatorsOnly;
    return status === 403 ? text.meetings.notAllowed(cause) : text.refused(cause);
  };
}
