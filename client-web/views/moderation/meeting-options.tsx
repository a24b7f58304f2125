import { useSignal } from "@preact/signals";
import { CircleDot, CircleStop, Link, MicOff, MonitorSmartphone, PhoneOff, UserPlus } from "lucide-preact";
import type { JSX } from "preact";
import { useId } from "preact/hooks";
import { LONGEST_SUBJECT } from "../../../sip/documents/index.ts";
import { text } from "../../state/appearance.ts";
import type { MeetingProps } from "../meeting/props.ts";
import { Action } from "../parts/action.tsx";
import { Confirmation } from "../parts/confirmation.tsx";
import { Problem } from "../parts/problem.tsx";
import { Switch } from "../parts/switch.tsx";
import { useCommanding } from "./commanding.ts";

export function MeetingOptions({
  meeting,
  panes,
  close,
}: Omit<MeetingProps, "client"> & { close: () => void }): JSX.Element {
  const t = text.value.meetings;
  const id = useId();
  const { problem, send } = useCommanding(meeting);
  const subject = useSignal(meeting.roster.subject.peek() ?? "");
  const isAsking = useSignal(false);
  const { locked = false, recording } = meeting.roster.state.value;
  const isModerator = meeting.isModerator.value;
  const open = (kind: "people" | "links"): void => void (panes.meetingSheet.value = { kind });

  function rename(event: Event): void {
    event.preventDefault();
    send({ command: "set-subject", subject: subject.value.replace(/\p{Cc}/gu, " ").toWellFormed() }, close);
  }

  return (
    <div class="sheet-body">
      {isModerator && (
        <>
          <form class="field" onSubmit={rename}>
            <label for={id}>{t.subject}</label>
            <div class="device">
              <input
                id={id}
                maxlength={LONGEST_SUBJECT}
                autocomplete="off"
                value={subject.value}
                onInput={(event) => (subject.value = event.currentTarget.value)}
              />
              <button class="button">{t.save}</button>
            </div>
          </form>
          <Switch label={t.lock} isOn={locked} set={(isOn) => send({ command: isOn ? "lock" : "unlock" })} />
        </>
      )}
      <div class="actions">
        {meeting.mayInvite.value && <Action icon={UserPlus} label={t.addPeople} run={() => open("people")} />}
        {isModerator && (
          <>
            <Action icon={Link} label={text.value.guest.links} run={() => open("links")} />
            <Action
              icon={recording ? CircleStop : CircleDot}
              label={recording ? t.stopRecording : t.startRecording}
              run={() => send({ command: recording ? "stop-recording" : "start-recording" }, close)}
            />
            <Action icon={MicOff} label={t.muteAll} run={() => send({ command: "mute-all" }, close)} />
          </>
        )}
        {meeting.mayInvite.value && (
          <Action icon={MonitorSmartphone} label={t.moveAway} run={() => (close(), void meeting.moveAway())} />
        )}
        {isModerator && <Action icon={PhoneOff} label={t.end} isGrave run={() => (isAsking.value = true)} />}
      </div>
      {isAsking.value && isModerator && (
        <Confirmation
          warning={t.endWarning}
          action={t.endNow}
          confirm={() => send({ command: "end" })}
          cancel={() => (isAsking.value = false)}
        />
      )}
      {problem.value && <Problem>{problem.value(text.value)}</Problem>}
    </div>
  );
}
