import { useComputed } from "@preact/signals";
import { EllipsisVertical, GalleryThumbnails, LayoutGrid, Link, LoaderCircle, Lock, PanelLeft } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { preference } from "../../platform/stored.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { pathOf } from "../../state/place.ts";
import { MeetingSheets } from "../moderation/meeting-sheets.tsx";
import { DeviceProblems } from "../parts/devices.tsx";
import { Elapsed } from "../parts/elapsed.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { Problem } from "../parts/problem.tsx";
import { Banners } from "./banners.tsx";
import { Controls } from "./controls.tsx";
import type { MeetingProps } from "./props.ts";
import { Sound } from "./sound.tsx";
import { Stage } from "./stage.tsx";

const isSpeakerView = preference("speakerView", false);

/** While the chat is closed, what happens in it passes by as notices. */
function useChatNotices({ client, meeting, panes }: MeetingProps): void {
  const latest = useComputed(() => client.chats.with(meeting.room.value?.name ?? "")?.entries.at(-1)).value;
  const told = useRef<string | undefined>(undefined);
  useEffect(() => {
    if (latest === undefined || latest.id === told.current) return;
    told.current = latest.id;
    const { kind, name = latest.user } = latest;
    if (panes.showsChat.value || kind === "ours" || latest.at < meeting.startedAt) return;
    client.notices.tell((t) => (kind === "theirs" ? `${name}: ${latest.text}` : t[kind](name)));
  }, [latest]);
}

/** `title` stands until the meeting has a subject. `member` is absent for a guest. */
export function MeetingView(props: MeetingProps & { title: string; member?: Client }): JSX.Element {
  const t = text.value;
  const { client, meeting, panes } = props;
  const [phase, call, room] = [meeting.phase.value, meeting.call.value, meeting.room.value?.name];
  const isUser = props.member !== undefined;
  const isAlone = phase === "joined" && meeting.roster.attendees.value?.length === 1;
  useChatNotices(props);

  async function copyLink(): Promise<void> {
    const link = location.origin + pathOf(room);
    try {
      await navigator.clipboard.writeText(link);
      client.notices.tell((words) => words.linkCopied);
    } catch {
      client.notices.warn((words) => words.linkIs(link));
    }
  }

  return (
    <div class="meeting" data-phase={phase} data-media={call?.media.value}>
      <header>
        {isUser && (
          <IconButton
            class="sidebar-switch"
            icon={PanelLeft}
            label={t.sidebar}
            pressed={!panes.hidesSidebar.value}
            onClick={() => (panes.hidesSidebar.value = !panes.hidesSidebar.value)}
          />
        )}
        <h1 dir="auto">{meeting.roster.subject.value ?? props.title}</h1>
        {meeting.roster.state.value.locked && (
          <span class="locked-mark" title={t.meetings.locked}>
            <Lock />
            <span class="unseen">{t.meetings.locked}</span>
          </span>
        )}
        {meeting.roster.state.value.recording && <span class="recording-mark">{t.meetings.recordingMark}</span>}
        <Elapsed since={meeting.startedAt} />
        {room !== undefined && isUser && (
          <button class="button small copy-link" onClick={() => void copyLink()}>
            <Link />
            <span>{t.copyLink}</span>
          </button>
        )}
        <IconButton
          icon={isSpeakerView.value ? LayoutGrid : GalleryThumbnails}
          label={isSpeakerView.value ? t.gridView : t.speakerView}
          onClick={() => (isSpeakerView.value = !isSpeakerView.value)}
        />
        {meeting.mayInvite.value && (
          <IconButton
            icon={EllipsisVertical}
            label={t.meetings.options}
            onClick={() => (panes.meetingSheet.value = { kind: "options" })}
          />
        )}
      </header>
      <Banners {...props} />
      <DeviceProblems capture={client.capture} />
      {phase === "joined" && call?.media.value === "blocked" && (
        <Problem remedies={[{ label: t.tryAgain, run: () => void meeting.rejoin() }]}>{t.mediaBlocked}</Problem>
      )}
      <div class="stage-frame">
        <Stage client={client} meeting={meeting} isSpeakerView={isSpeakerView.value} />
        <div class="stage-status" role="status">
          {phase !== "joined" && (
            <p>
              <LoaderCircle class="spinner" />
              {phase === "joining" ? t.joining : t.rejoining}
            </p>
          )}
        </div>
      </div>
      {isAlone && (
        <p class="alone">
          <strong>{t.alone}</strong>
          {isUser && (
            <>
              {t.aloneHint} <code>{client.line.uriOf(room).toString()}</code>
            </>
          )}
        </p>
      )}
      <Controls {...props} />
      <MeetingSheets {...props} />
      {call && <Sound track={call.reception.sound} speaker={client.capture.chosen.value.audiooutput} />}
    </div>
  );
}
