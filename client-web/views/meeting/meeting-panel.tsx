import { X } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import { isPresent } from "../../state/attendee.ts";
import type { Client } from "../../state/client.ts";
import type { Meeting } from "../../state/meeting.ts";
import { Chat } from "../chat/chat.tsx";
import type { Panes } from "../panes.ts";
import { Avatar } from "../parts/avatar.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { Marks } from "./marks.tsx";
import { seatsIn } from "./seats.ts";

interface Props {
  readonly client: Client;
  readonly meeting: Meeting;
  readonly panes: Panes;
}

function Participants({ client, meeting, panes }: Props): JSX.Element {
  const t = text.value;
  const seats = seatsIn(client, meeting);
  return (
    <section class="participants">
      <div class="section-title">
        <h2>{t.participants}</h2>
        <span>{seats.filter(isPresent).length}</span>
        <IconButton icon={X} label={t.close} onClick={() => panes.toggle("participants")} />
      </div>
      <ul aria-label={t.participants} tabindex={0}>
        {seats.map((seat) => (
          <li key={seat.id} data-speaking={seat.isSpeaking} data-state={seat.state}>
            <Avatar user={seat.user} name={seat.name} />
            <bdi class="person-name">{seat.name}</bdi>
            {seat.isOwn && <span class="tag">{t.you}</span>}
            {seat.state === "ringing" && <span class="tag">{t.progress.ringing}</span>}
            <Marks seat={seat} />
          </li>
        ))}
      </ul>
    </section>
  );
}

export function MeetingPanel(props: Props): JSX.Element | null {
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
