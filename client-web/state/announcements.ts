// Sounds and desktop notifications. Someone who is Busy gets the notifications without the sounds.
import { effect } from "@preact/signals";
import { alertDesktop } from "../platform/desktop-alert.ts";
import { play, ring } from "../platform/sounds.ts";
import { text } from "./appearance.ts";
import type { ChatEntry } from "./chat-entry.ts";
import type { Directory } from "./directory.ts";
import type { OwnPresence } from "./own-presence.ts";
import type { Summonses } from "./summonses.ts";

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
