import { AudioLines, Hand, MicOff, MonitorUp, Pause, Phone, PhoneForwarded, type LucideIcon } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import type { Seat } from "./seats.ts";

/** What is so of a participant, as icons that are read out as words. */
export function Marks({ seat }: { seat: Seat }): JSX.Element {
  const t = text.value;
  const isSilenced = seat.mutedBy === "moderator";
  const marks: [isSo: boolean, name: string, words: string, icon: LucideIcon][] = [
    [seat.hand !== undefined, "hand", t.meetings.hand(seat.hand ?? 0), Hand],
    [seat.isSpeaking, "speaking", t.speaking, AudioLines],
    [seat.isSharing, "sharing", t.sharing, MonitorUp],
    [seat.state === "held", "held", t.held, Pause],
    [seat.isMuted && !isSilenced, "muted", t.muted, MicOff],
    [isSilenced, "silenced", t.meetings.mutedByModerator, MicOff],
    [seat.isOnPhone, "onAPhone", t.onAPhone, Phone],
    [seat.isForwarded, "forwarded", t.meetings.forwardedHint, PhoneForwarded],
  ];
  return (
    <span class="marks">
      {marks
        .filter(([isSo]) => isSo)
        .map(([, name, words, Icon]) => (
          <span key={name} data-mark={name} data-place={seat.hand} title={words}>
            <Icon />
            <span class="unseen">{words}</span>
          </span>
        ))}
    </span>
  );
}
