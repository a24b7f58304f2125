import { useSignal } from "@preact/signals";
import { ArrowLeft, CircleDot, MonitorSmartphone } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect, useMemo, useRef } from "preact/hooks";
import { isPresent, type Attendee } from "../../state/attendee.ts";
import { language, text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { wasLeftBehindIn } from "../../state/meeting.ts";
import { explain } from "../../state/refusal.ts";
import { Roster } from "../../state/roster.ts";
import type { Phrase } from "../../text/index.ts";
import { Avatar } from "../parts/avatar.tsx";
import { Banner } from "../parts/banner.tsx";
import { DeviceChoices } from "../parts/devices.tsx";
import { Problem } from "../parts/problem.tsx";
import { Preview } from "./preview.tsx";

const MOST_NAMED = 4;
/** What a SUBSCRIBE gets for a name that is nobody's, the factory's or a user's. */
const NOT_A_ROOM = [404, 405, 489];

function Company({ roster }: { roster: Roster }): JSX.Element | null {
  const t = text.value;
  const attendees = roster.attendees.value;
  if (attendees === undefined) return null;
  const people = [...new Map(attendees.filter(isPresent).map(({ user, name }) => [user, name]))];
  const named = people.slice(0, MOST_NAMED);
  const rest = people.length > named.length ? [t.more(people.length - named.length)] : [];
  const names = new Intl.ListFormat(language.value).format([...named.map(([, name]) => name), ...rest]);
  return (
    <p class="company quiet">
      {named.map(([user, name]) => (
        <Avatar key={user} user={user} name={name} />
      ))}
      <span>{people.length === 0 ? t.nobodyYet : t.alreadyHere(names)}</span>
    </p>
  );
}

export function DeviceCheck({ client, room }: { client: Client; room: string }): JSX.Element {
  const t = text.value;
  const { capture, line } = client;
  const pin = useSignal("");
  const problem = useSignal<Phrase | undefined>(undefined);
  const roster = useMemo(() => new Roster(line), [line]);
  const standing = client.rooms.value?.find(({ name }) => name === room);
  const wasAskedForPin = useSignal(false);
  const pinField = useRef<HTMLInputElement>(null);
  const isReturning = useMemo(() => wasLeftBehindIn(room), []);
  const own = isReturning
    ? undefined
    : roster.attendees.value?.find((one) => one.user === client.user && isPresent(one));
  const isGuarded = standing?.hasPin === true && !standing.moderator;
  const needsPin = wasAskedForPin.value || (isGuarded && own === undefined);
  // Someone who is in the room on another device needs no PIN.
  const mayLookIn = client.rooms.value !== undefined && (!isGuarded || client.presence.isInCall.value);
  useEffect(() => problem.value && pinField.current?.select(), [problem.value]);
  useEffect(() => {
    if (mayLookIn) roster.follow({ name: room });
    return () => roster.stop();
  }, [mayLookIn]);

  const isJoining = client.meeting.value !== undefined;
  const obstacle = standing?.relay
    ? t.relayRoom(line.uriOf(room).toString())
    : NOT_A_ROOM.includes(roster.refusal.value ?? 0) && t.noSuchRoom;

  async function join(event: Event, from?: Attendee): Promise<void> {
    event.preventDefault();
    if (isJoining) return;
    problem.value = undefined;
    const address = { name: room, pin: pin.value };
    const refusal = await client.join(address, from);
    if (refusal?.admission === "pin") wasAskedForPin.value = true;
    problem.value = refusal && explain(refusal, address);
  }

  return (
    <div class="device-check">
      <button class="button plain" onClick={() => client.leave()}>
        <ArrowLeft />
        {t.back}
      </button>
      <Preview capture={capture} />
      <form onSubmit={(event) => void join(event, own)}>
        <div>
          {!obstacle && <p class="eyebrow">{t.readyToJoin}</p>}
          <h1>{standing || obstacle ? room : (roster.subject.value ?? t.conference)}</h1>
          {!obstacle && <Company roster={roster} />}
        </div>
        {obstacle ? (
          <Problem>{obstacle}</Problem>
        ) : (
          <>
            {roster.state.value.recording && <Banner icon={CircleDot} look="recording" words={t.meetings.isRecorded} />}
            {own && !isJoining && <Banner icon={MonitorSmartphone} words={t.meetings.hereElsewhere} />}
            {needsPin && (
              <label class="field">
                {t.pin}
                <input
                  ref={pinField}
                  inputmode="numeric"
                  autocomplete="off"
                  required
                  value={pin.value}
                  onInput={({ currentTarget: field }) => (pin.value = field.value = field.value.replace(/\D/g, ""))}
                />
              </label>
            )}
            {problem.value && <Problem>{problem.value(t)}</Problem>}
            <DeviceChoices capture={capture} hasLevel />
            <button class="button primary large" aria-disabled={isJoining}>
              {isJoining ? t.joining : own ? t.meetings.moveHere : t.joinNow}
            </button>
            {own && !isJoining && (
              <button type="button" class="button large join-too" onClick={(event) => void join(event)}>
                {t.joinNow}
              </button>
            )}
          </>
        )}
      </form>
    </div>
  );
}
