import { useComputed } from "@preact/signals";
import { GalleryThumbnails, LayoutGrid, Link, LoaderCircle, PanelLeft } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { preference } from "../../platform/stored.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import type { Meeting } from "../../state/meeting.ts";
import { pathOf } from "../../state/place.ts";
import type { Panes } from "../panes.ts";
import { DeviceProblems } from "../parts/devices.tsx";
import { Elapsed } from "../parts/elapsed.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { Problem } from "../parts/problem.tsx";
import { Controls } from "./controls.tsx";
import { Sound } from "./sound.tsx";
import { Stage } from "./stage.tsx";

interface Props {
  readonly client: Client;
  readonly meeting: Meeting;
  readonly panes: Panes;
}

const isSpeakerView = preference("speakerView", false);

/** While the chat is closed, what happens in it passes by as notices. */
function useChatNotices({ client, meeting, panes }: Props): void {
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

export function MeetingView(props: Props): JSX.Element {
  const t = text.value;
  const { client, meeting, panes } = props;
  const [phase, call, room] = [meeting.phase.value, meeting.call.value, meeting.room.value?.name];
  const isStanding = client.rooms.value?.some(({ name }) => name === room);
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
        <IconButton
          class="sidebar-switch"
          icon={PanelLeft}
          label={t.sidebar}
          pressed={!panes.hidesSidebar.value}
          onClick={() => (panes.hidesSidebar.value = !panes.hidesSidebar.value)}
        />
        <h1>{meeting.roster.subject.value ?? (isStanding ? room : t.conference)}</h1>
        <Elapsed since={meeting.startedAt} />
        {room !== undefined && (
          <button class="button small" onClick={() => void copyLink()}>
            <Link />
            {t.copyLink}
          </button>
        )}
        <IconButton
          icon={isSpeakerView.value ? LayoutGrid : GalleryThumbnails}
          label={isSpeakerView.value ? t.gridView : t.speakerView}
          onClick={() => (isSpeakerView.value = !isSpeakerView.value)}
        />
      </header>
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
          <strong>{t.alone}</strong> {t.aloneHint} <code>{client.line.uriOf(room).toString()}</code>
        </p>
      )}
      <Controls {...props} />
      {call && <Sound track={call.reception.sound} speaker={client.capture.chosen.value.audiooutput} />}
    </div>
  );
}
