import { X } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import { Chat } from "../chat/chat.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { Participants } from "./participants.tsx";
import type { MeetingProps } from "./props.ts";

export function MeetingPanel(props: MeetingProps): JSX.Element | null {
  const t = text.value;
  const { client, meeting, panes } = props;
  const room = meeting.room.value?.name;
  if (!panes.showsParticipants.value && !panes.showsChat.value) return null;
  return (
    <aside class="panel meeting-panel" aria-label={t.conference}>
      {panes.showsParticipants.value && <Participants {...props} />}
      {panes.showsChat.value && (
        <section class="room-chat">
          <div class="section-title">
            <h2>{t.chat}</h2>
            <IconButton icon={X} label={t.close} onClick={() => panes.toggle("chat")} />
          </div>
          {room !== undefined && <Chat client={client} peer={room} isRoom />}
        </section>
      )}
    </aside>
  );
}
