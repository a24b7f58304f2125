import { computed, type ReadonlySignal } from "@preact/signals";
import type { RoomCommand } from "../../sip/documents/index.ts";
import type { Capture } from "../media/capture.ts";
import type { Cancel } from "../platform/timers.ts";
import type { Phrase } from "../text/index.ts";
import type { Attendee } from "./attendee.ts";
import type { Notices } from "./notices.ts";

interface Seated {
  readonly own: ReadonlySignal<Attendee | undefined>;
  readonly isModerator: ReadonlySignal<boolean>;
  command(command: RoomCommand): Promise<Phrase | undefined>;
}

/**
 * Makes one button of two mutes: our microphone's, and the room's. When the room mutes us the microphone goes off
 * too, and only the user ever turns it on again.
 */
export function followRoomMute(meeting: Seated, capture: Capture, notices: Notices): Cancel {
  const muter = computed(() => meeting.own.value && (meeting.own.value.mutedBy ?? "nobody"));
  let before: typeof muter.value;

  async function unmute(): Promise<void> {
    const own = meeting.own.peek();
    if (own?.mutedBy === undefined) return;
    const isBarred = own.mutedBy === "moderator" && !meeting.isModerator.peek();
    const problem = isBarred ? undefined : await meeting.command({ command: "unmute", target: own.id });
    if (!isBarred && problem === undefined) return;
    capture.wantsMicrophone.value = false;
    notices.tell(problem ?? ((text) => text.meetings.cannotUnmute));
  }

  const disposers = [
    muter.subscribe((now) => {
      // The roster lacks our endpoint for a moment after each new call.
      if (now === undefined || now === before) return;
      if (before === "moderator" && !capture.wantsMicrophone.peek()) notices.tell((text) => text.meetings.mayUnmute);
      else if (now === "self" && before === "nobody" && capture.wantsMicrophone.peek()) {
        notices.tell((text) => text.meetings.everyoneMuted);
      }
      before = now;
      if (now !== "nobody") capture.wantsMicrophone.value = false;
    }),
    capture.wantsMicrophone.subscribe((isWanted) => void (isWanted && unmute())),
  ];
  return () => disposers.forEach((dispose) => dispose());
}
