import { text } from "../../state/appearance.ts";
import { isPresent, type Attendee } from "../../state/attendee.ts";
import type { Attendant } from "../../state/attendant.ts";
import type { Meeting } from "../../state/meeting.ts";

/** An attendee, with what we see and hear of them now. */
export interface Seat extends Attendee {
  readonly isOwn: boolean;
  readonly isSpeaking: boolean;
  readonly track: MediaStreamTrack | undefined;
}

export const OWN_SEAT = "own";

/** A guest chose their own name, so it never stands alone. */
export function shownName({ role, name, plainName }: Attendee): string {
  return role === "guest" ? text.value.meetings.guestNamed(plainName) : name;
}

/** What a user is called. A guest has no directory, and knows only those who are there. */
export function nameIn({ directory }: Attendant, meeting: Meeting, user: string): string {
  return meeting.present.value.find((one) => one.user === user)?.name ?? directory.nameOf(user);
}

/** Our own seat comes from our devices and not from the roster, so that it answers at once and survives a rejoin. */
function ownSeat({ user, directory, capture }: Attendant, known: Attendee | undefined): Seat {
  const isMuted = !capture.isMicrophoneOn.value;
  const isSharing = capture.screen.value !== undefined;
  return {
    id: OWN_SEAT,
    entity: known?.entity ?? "",
    user,
    name: directory.nameOf(user),
    plainName: directory.nameOf(user),
    role: known?.role ?? "participant",
    hand: known?.hand,
    invitedBy: known?.invitedBy,
    mutedBy: known?.mutedBy,
    state: "connected",
    isOwn: true,
    isOnPhone: false,
    isForwarded: false,
    isMuted,
    isSharing,
    isSpeaking: capture.isSpeaking.value && !isMuted,
    voice: undefined,
    picture: undefined,
    // Showing someone their own screen would put a hall of mirrors on it.
    track: isSharing ? undefined : capture.camera.track.value,
  };
}

export function seatsIn(client: Attendant, meeting: Meeting): Seat[] {
  const reception = meeting.call.value?.reception;
  const others = (meeting.roster.attendees.value ?? []).filter(
    (one) => (isPresent(one) || one.state === "ringing") && !meeting.ownEndpoints.value.includes(one.id),
  );
  const seats = others.map((attendee) => ({
    ...attendee,
    name: shownName(attendee),
    isOwn: false,
    isSpeaking: reception?.speaking.value.has(attendee.voice ?? "") === true,
    track: reception?.pictures.value.get(attendee.picture ?? ""),
  }));
  return [ownSeat(client, meeting.own.value), ...seats];
}
