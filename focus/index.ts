// Who is in a room: dial-in, invitations by REFER, and the roster that subscribers see.
// It holds the truth about each room, and drives the mixer through its control interface.
export type { ConferenceRecord } from "./context.ts";
export { Focus } from "./focus.ts";
export { CallBridge } from "./media/call-bridge.ts";
