import { useSignal } from "@preact/signals";
import { CircleDot, DoorOpen, MicOff, MonitorSmartphone } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { alertDesktop } from "../../platform/desktop-alert.ts";
import { play } from "../../platform/sounds.ts";
import { partyIn } from "../../signalling/headers.ts";
import { text } from "../../state/appearance.ts";
import { LobbyAnswers } from "../moderation/lobby-answers.tsx";
import { Banner } from "../parts/banner.tsx";
import { Problem } from "../parts/problem.tsx";
import type { MeetingProps } from "./props.ts";
import { nameIn, shownName } from "./seats.ts";

/** Calls back with what a value was, whenever it has changed. */
function useChange<T>(value: T, changed: (before: T) => void): void {
  const last = useRef(value);
  useEffect(() => {
    if (last.current !== value) changed(last.current);
    last.current = value;
  }, [value]);
}

function useNews({ client, meeting, panes }: MeetingProps): void {
  const { notices } = client;
  const { recording, recordingFailure } = meeting.roster.state.value;
  const [role, lobby] = [meeting.own.value?.role, meeting.lobby.value];
  const hands = meeting.present.value.filter(({ hand, user }) => hand !== undefined && user !== client.user);
  useChange(recording !== undefined, (wasOn) => {
    if (wasOn && recordingFailure === undefined) notices.tell((t) => t.meetings.recordingStopped);
  });
  useChange(role, (before) => {
    if (before === "participant" && role === "moderator") notices.tell((t) => t.meetings.nowModerator);
  });
  useChange(hands, (before) => {
    const raised = hands.find(({ user }) => !before.some((one) => one.user === user));
    if (raised && !panes.showsParticipants.peek()) notices.tell((t) => t.meetings.raisedHand(shownName(raised)));
  });
  useChange(lobby, (before) => {
    const newcomer = lobby.find(({ entity }) => !before.some((one) => one.entity === entity));
    if (newcomer === undefined) return;
    play("message");
    alertDesktop(text.value.meetings.waits(shownName(newcomer)), "", newcomer.entity);
  });
}

function Knocking({ meeting, panes }: MeetingProps): JSX.Element | null {
  const t = text.value.meetings;
  const [first, ...others] = meeting.lobby.value;
  if (first === undefined) return null;
  return others.length === 0 ? (
    <Banner key={first.entity} icon={DoorOpen} words={t.waits(shownName(first))}>
      <LobbyAnswers meeting={meeting} person={first} />
    </Banner>
  ) : (
    <Banner icon={DoorOpen} words={t.severalWait(others.length + 1)}>
      {!panes.showsParticipants.value && (
        <button class="button small" onClick={() => panes.toggle("participants")}>
          {t.show}
        </button>
      )}
    </Banner>
  );
}

/** What everyone in a meeting has to know, and what its moderators have to answer. */
export function Banners(props: MeetingProps): JSX.Element {
  const t = text.value.meetings;
  const { client, meeting } = props;
  const { recording, recordingFailure: failure } = meeting.roster.state.value;
  const dismissed = useSignal<string | undefined>(undefined);
  const starter = partyIn(recording?.by)?.user;
  useNews(props);
  return (
    <>
      {recording && (
        <Banner
          icon={CircleDot}
          look="recording"
          words={
            <>
              <strong>{t.isRecorded}</strong> <span>{starter && t.startedBy(nameIn(client, meeting, starter))}</span>
            </>
          }
        >
          {meeting.isModerator.value && (
            <button class="button small" onClick={() => void meeting.order({ command: "stop-recording" })}>
              {t.stopRecording}
            </button>
          )}
        </Banner>
      )}
      {failure && failure.when !== dismissed.value && (
        <Problem remedies={[{ label: text.value.dismiss, run: () => (dismissed.value = failure.when) }]}>
          {t.recordingFailed(failure.reason ?? "")}
        </Problem>
      )}
      {meeting.own.value?.mutedBy === "moderator" && <Banner icon={MicOff} look="wary" words={t.youAreMuted} />}
      {meeting.isMoving.value && (
        <Banner icon={MonitorSmartphone} words={t.moving}>
          <button class="button small" onClick={() => meeting.stayHere()}>
            {t.cancel}
          </button>
        </Banner>
      )}
      <Knocking {...props} />
    </>
  );
}
