import { useSignal } from "@preact/signals";
import { ArrowLeft } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect, useMemo } from "preact/hooks";
import { isPresent } from "../../state/attendee.ts";
import { language, text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { Roster } from "../../state/roster.ts";
import type { Phrase } from "../../text/index.ts";
import { Avatar } from "../parts/avatar.tsx";
import { DeviceChoices, DeviceProblems, DeviceSwitches } from "../parts/devices.tsx";
import { Picture } from "../parts/picture.tsx";
import { Problem } from "../parts/problem.tsx";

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
  const mayLookIn = client.rooms.value !== undefined && !standing?.hasPin;
  useEffect(() => {
    if (mayLookIn) roster.follow({ name: room });
    return () => roster.stop();
  }, [mayLookIn]);

  const camera = capture.camera.track.value;
  const isJoining = client.meeting.value !== undefined;
  const obstacle = standing?.relay
    ? t.relayRoom(line.uriOf(room).toString())
    : NOT_A_ROOM.includes(roster.refusal.value ?? 0) && t.noSuchRoom;

  async function join(event: Event): Promise<void> {
    event.preventDefault();
    if (isJoining) return;
    problem.value = undefined;
    problem.value = await client.join({ name: room, pin: pin.value });
  }

  return (
    <div class="device-check">
      <button class="button plain" onClick={() => client.leave()}>
        <ArrowLeft />
        {t.back}
      </button>
      <div class="preview-column">
        <div class="preview">
          {camera ? (
            <Picture track={camera} isMirrored />
          ) : (
            <p>{capture.isCameraOn.value ? t.cameraIsStarting : t.cameraIsOff}</p>
          )}
          <div class="preview-switches">
            <DeviceSwitches capture={capture} />
          </div>
        </div>
        <DeviceProblems capture={capture} />
      </div>
      <form onSubmit={(event) => void join(event)}>
        <div>
          {!obstacle && <p class="eyebrow">{t.readyToJoin}</p>}
          <h1>{standing || obstacle ? room : (roster.subject.value ?? t.conference)}</h1>
          {!obstacle && <Company roster={roster} />}
        </div>
        {obstacle ? (
          <Problem>{obstacle}</Problem>
        ) : (
          <>
            {standing?.hasPin && (
              <label class="field">
                {t.pin}
                <input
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
              {isJoining ? t.joining : t.joinNow}
            </button>
          </>
        )}
      </form>
    </div>
  );
}
