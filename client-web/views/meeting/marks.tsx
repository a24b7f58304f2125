import { AudioLines, MicOff, MonitorUp, Pause, Phone, type LucideIcon } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import type { Seat } from "./seats.ts";

/** What is so of a participant, as icons that are read out as words. */
export function Marks({ seat }: { seat: Seat }): JSX.Element {
  const marks: [isSo: boolean, name: "speaking" | "sharing" | "held" | "muted" | "onAPhone", icon: LucideIcon][] = [
    [seat.isSpeaking, "speaking", AudioLines],
    [seat.isSharing, "sharing", MonitorUp],
    [seat.state === "held", "held", Pause],
    [seat.isMuted, "muted", MicOff],
    [seat.isOnPhone, "onAPhone", Phone],
  ];
  return (
    <span class="marks">
      {marks
        .filter(([isSo]) => isSo)
        .map(([, name, Icon]) => (
          <span key={name} data-mark={name} title={text.value[name]}>
            <Icon />
            <span class="unseen">{text.value[name]}</span>
          </span>
        ))}
    </span>
  );
}
