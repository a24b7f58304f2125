import { useSignal } from "@preact/signals";
import { AudioLines, Download, Play, Trash2 } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect, useMemo } from "preact/hooks";
import type { RecordingSummary } from "../../../server/web/contract.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { Confirmation } from "../parts/confirmation.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { amountOf, momentOf, spanOf } from "../parts/moment.ts";
import { Problem } from "../parts/problem.tsx";

interface RowProps {
  readonly client: Client;
  readonly recording: RecordingSummary;
  readonly isPlaying: boolean;
  readonly toggle: () => void;
  readonly unplayable: () => void;
  readonly remove: () => void;
}

function Row({ client, recording, isPlaying, toggle, unplayable, remove }: RowProps): JSX.Element {
  const t = text.value.recordings;
  const { room, subject, startedBy, startedAt, endedAt, state, failure, bytes, url } = recording;
  const isAsking = useSignal(false);
  const isStanding = client.rooms.value?.some(({ name }) => name === room);
  const facts = [
    momentOf(startedAt),
    endedAt && spanOf(Math.max(0, Date.parse(endedAt) - Date.parse(startedAt)) / 1000),
    bytes < 1e6 ? amountOf(Math.ceil(bytes / 1e3), "kilobyte") : amountOf(bytes / 1e6, "megabyte"),
    client.directory.nameOf(startedBy),
  ];
  return (
    <li>
      <span class="person-text">
        <bdi class="person-name">{subject ?? (isStanding ? room : text.value.conference)}</bdi>
        <span class="person-detail">{facts.filter(Boolean).join(" · ")}</span>
        {state !== "complete" && (
          <span class="person-detail mishap">{[t.states[state], failure].filter(Boolean).join(": ")}</span>
        )}
      </span>
      <span class="record-actions">
        <IconButton icon={Play} label={t.play} pressed={isPlaying} onClick={toggle} />
        <a class="icon-button" href={url} download aria-label={t.download} title={t.download}>
          <Download />
        </a>
        {state !== "recording" && (
          <IconButton icon={Trash2} label={t.remove} onClick={() => (isAsking.value = !isAsking.value)} />
        )}
      </span>
      {isPlaying && <audio controls autoplay src={url} onError={unplayable} />}
      {isAsking.value && (
        <Confirmation
          warning={t.removeWarning}
          action={t.remove}
          confirm={remove}
          cancel={() => (isAsking.value = false)}
        />
      )}
    </li>
  );
}

export function RecordingsView({ client }: { client: Client }): JSX.Element {
  const t = text.value.recordings;
  const recordings = useMemo(() => client.recordings(), [client]);
  const playing = useSignal<string | undefined>(undefined);
  const list = recordings.list.value;
  useEffect(() => {
    for (const user of new Set(list?.recordings.map(({ startedBy }) => startedBy))) void client.directory.lookUp(user);
  }, [list]);

  /** A restart of the server ends the ticket in each address. */
  async function unplayable(): Promise<void> {
    playing.value = undefined;
    await recordings.load();
    recordings.problem.value ??= (words): string => words.recordings.unplayable;
  }

  return (
    <div class="sheet-body">
      {recordings.problem.value && <Problem>{recordings.problem.value(text.value)}</Problem>}
      {list?.recordings.length === 0 ? (
        <div class="empty">
          <AudioLines />
          <strong>{t.none}</strong>
          <p>{t.noneHint}</p>
        </div>
      ) : (
        <ul class="records" aria-label={t.title}>
          {list?.recordings.map((recording) => (
            <Row
              key={recording.id}
              client={client}
              recording={recording}
              isPlaying={playing.value === recording.id}
              toggle={() => (playing.value = playing.value === recording.id ? undefined : recording.id)}
              unplayable={() => void unplayable()}
              remove={() => void recordings.remove(recording.id)}
            />
          ))}
        </ul>
      )}
      {list?.next !== undefined && (
        <button class="button" onClick={() => void recordings.load(list.next)}>
          {t.older}
        </button>
      )}
    </div>
  );
}
