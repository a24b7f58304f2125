import type { Attendee } from "../../state/attendee.ts";
import type { Client } from "../../state/client.ts";
import type { Meeting } from "../../state/meeting.ts";

/** An attendee, with what we see and hear of them now. */
export interface Seat extends Attendee {
  readonly isOwn: boolean;
  readonly isSpeaking: boolean;
  readonly track: MediaStreamTrack | undefined;
}

export const OWN_SEAT = "own";

/** Our own seat comes from our devices and not from the roster, so that it answers at once and survives a rejoin. */
function ownSeat({ user, directory, capture }: Client): Seat {
  const isMuted = !capture.isMicrophoneOn.value;
  const isSharing = capture.screen.value !== undefined;
  return {
    id: OWN_SEAT,
    user,
    name: directory.nameOf(user),
    state: "connected",
    isOwn: true,
    isOnPhone: false,
    isMuted,
    isSharing,
    isSpeaking: capture.isSpeaking.value && !isMuted,
    voice: undefined,
    picture: undefined,
    // Showing someone their own screen would put a hall of mirrors on it.
    track: isSharing ? undefined : capture.camera.track.value,
  };
}

export function seatsIn(client: Client, meeting: Meeting): Seat[] {
  const reception = meeting.call.value?.reception;
  const others = (meeting.roster.attendees.value ?? []).filter(({ id }) => !meeting.ownEndpoints.value.includes(id));
  const seats = others.map((attendee) => ({
    ...attendee,
    isOwn: false,
    isSpeaking: reception?.speaking.value.has(attendee.voice ?? "") === true,
    track: reception?.pictures.value.get(attendee.picture ?? ""),
  }));
  return [ownSeat(client), ...seats];
}
