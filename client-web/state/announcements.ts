// Sounds and desktop notifications. Someone who is Busy gets the notifications without the sounds.
import { computed, effect, type ReadonlySignal } from "@preact/signals";
import type { Capture } from "../media/capture.ts";
import { alertDesktop } from "../platform/desktop-alert.ts";
import { callTone, play, ring } from "../platform/sounds.ts";
import { text } from "./appearance.ts";
import type { Phone } from "./calls/phone.ts";
import type { ChatEntry } from "./chat-entry.ts";
import type { Directory } from "./directory.ts";
import type { Meeting } from "./meeting.ts";
import type { OwnPresence } from "./own-presence.ts";
import type { Summonses } from "./summonses.ts";

interface Listener {
  readonly phone: Phone;
  readonly meeting: ReadonlySignal<Meeting | undefined>;
  readonly capture: Capture;
  readonly directory: Directory;
  readonly presence: OwnPresence;
}

function mayBeDisturbed(presence: OwnPresence): boolean {
  return presence.stated.peek().status !== "busy";
}

export function announceSummonses(summonses: Summonses, directory: Directory, presence: OwnPresence): () => void {
  return effect(() => {
    const latest = summonses.waiting.value.at(-1);
    if (latest === undefined) return undefined;
    void directory.lookUp(latest.from);
    const stopRinging = mayBeDisturbed(presence) ? ring() : undefined;
    const closeAlert = alertDesktop(text.value.invitesYou(directory.nameOf(latest.from)), "", latest.id);
    return () => {
      stopRinging?.();
      closeAlert?.();
    };
  });
}

export function announceCalls({ phone, meeting, capture, directory, presence }: Listener): () => void {
  const latest = computed(() => phone.incoming.ringing.value.at(-1));
  const tone = computed(() => {
    if (latest.value === undefined || !mayBeDisturbed(presence)) {
      return phone.front.value?.phase.value === "ringing" ? "ringback" : undefined;
    }
    // A ringtone on the speaker would go into the conversation.
    return (phone.front.value ?? meeting.value) ? "waiting" : "ring";
  });
  const disposers = [
    effect(() => {
      if (tone.value === "ring") return ring();
      return tone.value && callTone(tone.value, capture.chosen.peek().audiooutput);
    }),
    latest.subscribe((call) => {
      for (const user of [call?.peer, call?.transferredBy]) if (user !== undefined) void directory.lookUp(user);
    }),
    effect(() => {
      const call = latest.value;
      return call && alertDesktop(text.value.calls.isCalling(directory.nameOf(call.peer)), call.subject, call.id);
    }),
  ];
  return () => disposers.forEach((dispose) => dispose());
}

export async function announceMessage(
  peer: string,
  { user, text: body }: Pick<ChatEntry, "user" | "text">,
  directory: Directory,
  presence: OwnPresence,
): Promise<void> {
  // A room's chatter makes no sound, which would go into the meeting.
  if (peer === user && mayBeDisturbed(presence)) play("message");
  await directory.lookUp(user);
  alertDesktop(directory.nameOf(user), body, peer);
}
