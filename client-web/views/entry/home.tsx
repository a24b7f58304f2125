import { useSignal } from "@preact/signals";
import { AudioLines, ChevronRight, DoorOpen, Hash, Link, Lock, Phone, Users, Video, Wrench } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect } from "preact/hooks";
import type { RoomSummary } from "../../../server/web/contract.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { pathOf, roomNamedBy } from "../../state/place.ts";
import type { Panes } from "../panes.ts";
import { Problem } from "../parts/problem.tsx";
import { Elsewhere } from "./elsewhere.tsx";
import { useRoomLamps } from "./room-lamps.ts";

const ROOMS_REFRESH_MS = 5000;

function RoomCard({ client, room, isLit }: { client: Client; room: RoomSummary; isLit?: boolean }): JSX.Element {
  const t = text.value;
  // The lamp is live, and the count follows it.
  const isOccupied = isLit ?? room.participants > 0;
  const count = isOccupied ? room.participants : 0;
  const Icon = room.relay ? Phone : room.hasPin ? Lock : Hash;
  function open(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    client.goTo(room.name);
  }
  return (
    <li>
      <a class="room" href={pathOf(room.name)} data-occupied={isOccupied} onClick={open}>
        <span class="room-icon">
          <Icon />
          {isOccupied && <span class="lamp" />}
        </span>
        <span class="person-text">
          <span class="person-name">{room.name}</span>
          <span class="person-detail">
            <span class="occupancy">{isOccupied && count === 0 ? t.presence.inUse : t.occupancy(count)}</span>
            {room.relay ? ` · ${t.phonesOnly}` : room.hasPin && !room.moderator && ` · ${t.needsPin}`}
          </span>
        </span>
        <ChevronRight />
      </a>
    </li>
  );
}

export function Home({ client, panes }: { client: Client; panes: Panes }): JSX.Element {
  const t = text.value;
  const typed = useSignal("");
  const isUnreadable = useSignal(false);
  const rooms = client.rooms.value;
  const lamps = useRoomLamps(client);
  useEffect(() => {
    void client.loadRooms();
    const refresh = setInterval(() => document.hidden || void client.loadRooms(), ROOMS_REFRESH_MS);
    return () => clearInterval(refresh);
  }, [client]);

  function go(event: Event): void {
    event.preventDefault();
    const room = roomNamedBy(typed.value);
    isUnreadable.value = room === undefined;
    if (room !== undefined) client.goTo(rooms?.find(({ name }) => name === room.toLowerCase())?.name ?? room);
  }

  return (
    <div class="home">
      <section class="welcome">
        <h1>{t.greeting(client.directory.nameOf(client.user))}</h1>
        <p class="quiet">{t.homeHint}</p>
        <div class="ways-in">
          <button class="button primary large" onClick={() => client.meet()}>
            <Video />
            {t.startConference}
          </button>
          <button class="button large" onClick={() => (panes.sheet.value = { kind: "invitees" })}>
            <Users />
            {t.meetings.meetWith}
          </button>
          <button class="button large" onClick={() => (panes.sheet.value = { kind: "callee" })}>
            <Phone />
            {t.calls.makeCall}
          </button>
          <form onSubmit={go}>
            <div class="with-icon">
              <Link />
              <input
                aria-label={t.roomNameOrLink}
                placeholder={t.roomNameOrLink}
                autocapitalize="none"
                spellcheck={false}
                value={typed.value}
                onInput={(event) => (typed.value = event.currentTarget.value)}
              />
            </div>
            <button class="button large">{t.go}</button>
          </form>
        </div>
        {isUnreadable.value && <Problem>{t.notARoomName}</Problem>}
        {client.presence.isInCall.value && <Elsewhere client={client} />}
      </section>
      <section>
        <h2>{t.rooms}</h2>
        <ul class="rooms" aria-label={t.rooms}>
          {rooms?.map((room) => (
            <RoomCard key={room.name} client={client} room={room} isLit={lamps?.get(room.name)} />
          ))}
        </ul>
        {rooms?.length === 0 && (
          <div class="empty outlined">
            <DoorOpen />
            <strong>{t.noRooms}</strong>
            <p>{t.noRoomsHint}</p>
            <code>moim room add NAME</code>
          </div>
        )}
      </section>
      <div class="home-links">
        <button class="button plain" onClick={() => (panes.sheet.value = { kind: "recordings" })}>
          <AudioLines />
          {t.recordings.title}
        </button>
        {client.isAdmin && (
          <a class="button plain" href="/admin/">
            <Wrench />
            {t.meetings.administration}
          </a>
        )}
      </div>
    </div>
  );
}
