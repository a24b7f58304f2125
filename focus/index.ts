// Who is in a room: dial-in and its door, invitations, moderation, guests, recording, and the roster.
// It holds the truth about each room, and drives the mixer through its control interface.
export { FACTORY, type RecordingFiles } from "./context.ts";
export { Focus } from "./focus.ts";
export { isGuest, type GuestLink, type Guests } from "./guests/guests.ts";
export type { LiveCaller, LiveRoom } from "./live-rooms.ts";
export { CallBridge } from "./media/call-bridge.ts";
export { recordingAddress, type RecordingEntry, type SharedRecordingFiles } from "./recording/recordings.ts";
export { isFactoryMade } from "./rooms.ts";
