import type { Line } from "../../signalling/line.ts";
import type { Meeting } from "../meeting.ts";
import type { PhoneCall } from "./phone-call.ts";

/**
 * Brings the other side of a call into the meeting that we have just joined (RFC 4579 §5.10). False if they did not
 * come, and then the call is as it was.
 */
export async function bringInto(meeting: Meeting, call: PhoneCall, line: Line): Promise<boolean> {
  if ((await meeting.ringInPlaceOf(call.particulars.peer, call.replaces)) < 300) return true;
  const room = meeting.room.peek();
  // baresip has no Replaces, and follows a REFER within the call.
  return room !== undefined && !meeting.isOver && (await call.refer(line.uriOf(room.name))) < 300;
}
