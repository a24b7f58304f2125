import { useSignal } from "@preact/signals";
import { ArrowRightLeft, Hand, Mic, MicOff, PhoneOff, Shield, ShieldOff, UserX, type LucideIcon } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import type { Attendee } from "../../state/attendee.ts";
import type { Meeting } from "../../state/meeting.ts";
import { Action } from "../parts/action.tsx";
import { Confirmation } from "../parts/confirmation.tsx";
import { Problem } from "../parts/problem.tsx";
import { useCommanding } from "./commanding.ts";
import { powersOver, type Power } from "./powers.ts";

const LOOKS = {
  mute: [MicOff, "muteThem"],
  unmute: [Mic, "liftMute"],
  "lower-hand": [Hand, "lowerHand"],
  promote: [Shield, "promote"],
  "hand-over": [ArrowRightLeft, "handOver"],
  demote: [ShieldOff, "demote"],
  remove: [UserX, "remove"],
  "hang-up": [PhoneOff, "hangUpDevice"],
} as const satisfies Record<Power, readonly [LucideIcon, string]>;

export function PersonOptions({
  meeting,
  person,
  close,
}: {
  meeting: Meeting;
  person: Attendee;
  close: () => void;
}): JSX.Element {
  const t = text.value.meetings;
  const { problem, send } = useCommanding(meeting);
  const isAsking = useSignal(false);
  const target = person.entity;

  function use(power: Power): void {
    if (power === "remove") isAsking.value = true;
    else send(power === "hang-up" ? { command: "remove", target: person.id } : { command: power, target }, close);
  }

  return (
    <div class="sheet-body">
      <div class="actions">
        {powersOver(person, meeting.own.value).map((power) => (
          <Action
            key={power}
            icon={LOOKS[power][0]}
            label={t[LOOKS[power][1]]}
            isGrave={power === "remove"}
            run={() => use(power)}
          />
        ))}
      </div>
      {isAsking.value && (
        <Confirmation
          warning={t.removeWarning(person.plainName)}
          action={t.removeNow}
          confirm={() => send({ command: "remove", target }, close)}
          cancel={() => (isAsking.value = false)}
        />
      )}
      {problem.value && <Problem>{problem.value(text.value)}</Problem>}
    </div>
  );
}
