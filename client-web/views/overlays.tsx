import { Phone, PhoneOff } from "lucide-preact";
import type { ComponentChildren, JSX } from "preact";
import { useId } from "preact/hooks";
import { text } from "../state/appearance.ts";
import type { Client } from "../state/client.ts";
import type { Summons } from "../state/summonses.ts";
import { IncomingCard } from "./call/incoming-card.tsx";
import { Avatar } from "./parts/avatar.tsx";
import { useCardFocus } from "./parts/card-focus.ts";
import { NoticeList } from "./parts/notice-list.tsx";

function SummonsCard({ client, summons }: { client: Client; summons: Summons }): JSX.Element {
  const t = text.value;
  const id = useId();
  const card = useCardFocus();
  const name = client.directory.nameOf(summons.from);
  const isStanding = client.rooms.value?.some((room) => room.name === summons.room);
  return (
    <div ref={card} class="summons" role="alertdialog" aria-labelledby={`${id}-who ${id}-where`} tabindex={-1}>
      <Avatar user={summons.from} name={name} />
      <div>
        <h2 id={`${id}-who`}>{summons.from === client.user ? t.meetings.moveOffer : t.invitesYou(name)}</h2>
        <p id={`${id}-where`} class="quiet">
          {summons.from === client.user
            ? t.meetings.hereElsewhere
            : isStanding
              ? t.toRoom(summons.room)
              : t.toConference}
        </p>
      </div>
      {client.meeting.value && <p class="summons-warning quiet">{t.leavesPresent}</p>}
      {client.phone.front.value && <p class="summons-warning quiet">{t.calls.joiningEnds}</p>}
      <div class="summons-answers">
        <button class="button accept" onClick={() => summons.accept()}>
          <Phone />
          {t.join}
        </button>
        <button class="button" onClick={() => summons.decline()}>
          <PhoneOff />
          {t.decline}
        </button>
      </div>
    </div>
  );
}

/** `children` are cards that can wait, and so come after those that ring. */
export function Overlays({ client, children }: { client: Client; children?: ComponentChildren }): JSX.Element {
  const { notices, summonses } = client;
  return (
    <div class="overlays">
      {client.phone.incoming.ringing.value.map((call) => (
        <IncomingCard key={call.id} client={client} call={call} />
      ))}
      {summonses.waiting.value.map((summons) => (
        <SummonsCard key={summons.id} client={client} summons={summons} />
      ))}
      {children}
      <NoticeList notices={notices} />
    </div>
  );
}
