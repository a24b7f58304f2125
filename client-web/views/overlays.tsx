import { Phone, PhoneOff, X } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect, useId, useRef } from "preact/hooks";
import { text } from "../state/appearance.ts";
import type { Client } from "../state/client.ts";
import type { Summons } from "../state/summonses.ts";
import { Avatar } from "./parts/avatar.tsx";
import { IconButton } from "./parts/icon-button.tsx";

function SummonsCard({ client, summons }: { client: Client; summons: Summons }): JSX.Element {
  const t = text.value;
  const id = useId();
  const card = useRef<HTMLDivElement>(null);
  const name = client.directory.nameOf(summons.from);
  const isStanding = client.rooms.value?.some((room) => room.name === summons.room);
  useEffect(() => {
    // The card takes the focus and not its Join button, so that a key meant for something else opens no microphone.
    const before = document.activeElement;
    card.current?.focus();
    return () => {
      if (before instanceof HTMLElement && document.activeElement === document.body) before.focus();
    };
  }, []);
  return (
    <div ref={card} class="summons" role="alertdialog" aria-labelledby={`${id}-who ${id}-where`} tabindex={-1}>
      <Avatar user={summons.from} name={name} />
      <div>
        <h2 id={`${id}-who`}>{t.invitesYou(name)}</h2>
        <p id={`${id}-where`} class="quiet">
          {isStanding ? t.toRoom(summons.room) : t.toConference}
        </p>
      </div>
      {client.meeting.value && <p class="summons-warning quiet">{t.leavesPresent}</p>}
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

export function Overlays({ client }: { client: Client }): JSX.Element {
  const t = text.value;
  const { notices, summonses } = client;
  return (
    <div class="overlays">
      {summonses.waiting.value.map((summons) => (
        <SummonsCard key={summons.id} client={client} summons={summons} />
      ))}
      <div class="notices" role="status">
        {notices.shown.value.map(({ id, phrase, isProblem }) => (
          <div key={id} class="notice">
            <p>{phrase(t)}</p>
            {isProblem && <IconButton icon={X} label={t.dismiss} onClick={() => notices.dismiss(id)} />}
          </div>
        ))}
      </div>
    </div>
  );
}
