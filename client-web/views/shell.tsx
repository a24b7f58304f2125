import { useSignalEffect } from "@preact/signals";
import { Phone, Users, Video } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useMemo } from "preact/hooks";
import { text } from "../state/appearance.ts";
import type { Client } from "../state/client.ts";
import { CallSheets } from "./call/call-sheets.tsx";
import { CallView } from "./call/call-view.tsx";
import { ConversationPane } from "./chat/conversation-pane.tsx";
import { DeviceCheck } from "./entry/device-check.tsx";
import { Home } from "./entry/home.tsx";
import { Lobby } from "./entry/lobby.tsx";
import { MeetingPanel } from "./meeting/meeting-panel.tsx";
import { MeetingView } from "./meeting/meeting-view.tsx";
import { Overlays } from "./overlays.tsx";
import { Panes } from "./panes.ts";
import { Connection } from "./parts/connection.tsx";
import { WatchRequests } from "./privacy/watch-requests.tsx";
import { Settings } from "./settings.tsx";
import { Sidebar } from "./sidebar/sidebar.tsx";

function unreadFromPeople({ chats }: Client): number {
  return chats.conversations.value.reduce((sum, { isRoom, unread }) => sum + (isRoom ? 0 : unread), 0);
}

/** The tab's title is all that shows of it while the user is elsewhere. */
function useTitle(client: Client): void {
  useSignalEffect(() => {
    const [summons] = client.summonses.waiting.value;
    const [call] = client.phone.incoming.ringing.value;
    const unread = unreadFromPeople(client);
    const subject = call
      ? text.value.calls.isCalling(client.directory.nameOf(call.peer))
      : summons
        ? text.value.invitesYou(client.directory.nameOf(summons.from))
        : client.directory.nameOf(client.user);
    document.title = `${unread > 0 ? `(${unread}) ` : ""}${subject} · Moim`;
    return () => void (document.title = "Moim");
  });
}

function Tabs({ client, panes }: { client: Client; panes: Panes }): JSX.Element {
  const t = text.value;
  const unread = unreadFromPeople(client);
  const isInCall = client.phone.front.value !== undefined;
  const isRecorded = client.meeting.value?.roster.state.value.recording !== undefined;
  return (
    <nav class="tabs" aria-label={t.sections}>
      <button aria-current={panes.tab.value === "meet"} onClick={() => (panes.tab.value = "meet")}>
        {isInCall ? <Phone /> : <Video />}
        {isInCall ? t.calls.title : t.meet}
        {isRecorded && panes.tab.value !== "meet" && <span class="recording-mark">{t.meetings.recordingMark}</span>}
      </button>
      <button aria-current={panes.tab.value === "buddies"} onClick={() => (panes.tab.value = "buddies")}>
        <Users />
        {t.buddies}
        {unread > 0 && <span class="badge" role="img" aria-label={t.unread(unread)} data-count={unread} />}
      </button>
    </nav>
  );
}

export function Shell({ client, signOut }: { client: Client; signOut: () => void }): JSX.Element {
  const t = text.value;
  const panes = useMemo(() => new Panes(), []);
  const door = client.door.value;
  // The device check stays until the room has let us in, so that it can say why not.
  const isAtDoor = door !== undefined && (client.meeting.value?.phase.value ?? "joining") === "joining";
  const meeting = isAtDoor ? undefined : client.meeting.value;
  const peer = panes.conversation.value;
  const call = client.phone.front.value;
  const isWaiting = meeting?.isWaiting.value;
  const standing = client.rooms.value?.find(({ name }) => name === meeting?.room.value?.name);
  useTitle(client);
  useLayoutEffect(() => call && panes.arrangeForCall(), [call]);
  useLayoutEffect(() => meeting && panes.arrangeForMeeting(), [meeting]);
  useEffect(() => {
    // What had the focus has gone with the screen before.
    if (document.activeElement === document.body) document.querySelector("main")?.focus();
  }, [meeting, door, call, isWaiting]);

  return (
    <div
      class="shell"
      data-line={client.line.state.value}
      data-tab={panes.tab.value}
      data-sidebar={!(meeting && panes.hidesSidebar.value)}
    >
      <button class="skip button primary" onClick={() => document.querySelector("main")?.focus()}>
        {t.skipToMain}
      </button>
      <Connection line={client.line} />
      <Sidebar client={client} panes={panes} />
      <main tabindex={-1}>
        {call ? (
          <CallView key={call} client={client} call={call} />
        ) : meeting && isWaiting ? (
          <Lobby client={client} meeting={meeting} />
        ) : meeting ? (
          <MeetingView
            key={meeting}
            client={client}
            meeting={meeting}
            panes={panes}
            member={client}
            title={standing?.name ?? t.conference}
          />
        ) : door === undefined ? (
          <Home client={client} panes={panes} />
        ) : (
          <DeviceCheck key={door} client={client} room={door} />
        )}
      </main>
      {peer !== undefined && <ConversationPane key={peer} client={client} peer={peer} panes={panes} />}
      {meeting && !call && !isWaiting && <MeetingPanel client={client} meeting={meeting} panes={panes} />}
      <Tabs client={client} panes={panes} />
      <CallSheets client={client} panes={panes} />
      {panes.showsSettings.value ? (
        <Settings client={client} signOut={signOut} close={() => (panes.showsSettings.value = false)} />
      ) : (
        <Overlays client={client}>
          <WatchRequests client={client} panes={panes} />
        </Overlays>
      )}
    </div>
  );
}
