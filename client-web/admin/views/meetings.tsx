import { useSignal } from "@preact/signals";
import { Activity } from "lucide-preact";
import type { JSX } from "preact";
import { useId, useMemo, useRef } from "preact/hooks";
import type { Meeting, MeetingCaller, MeetingsResponse } from "../../../server/web/contract.ts";
import { Elapsed } from "../../views/parts/elapsed.tsx";
import type { Access } from "../state/access.ts";
import { useListing } from "../state/listing.ts";
import { words } from "../text/index.ts";
import { ListPage, Table, TraceLink, Who } from "./list-page.tsx";

const REFRESH_MS = 2000;
const MOST_SHOWN = 25;
/** From where a figure is heard, and from where it spoils a call. */
const LOSS_PERCENT = [1, 5] as const;
const JITTER_MS = [30, 60] as const;

const keyOf = ({ endpoint, callId }: MeetingCaller): string => `${endpoint} ${callId}`;

function Figure({
  value,
  unit,
  limits,
}: {
  value: number;
  unit: string;
  limits: readonly [number, number];
}): JSX.Element {
  return (
    <span class="figure" data-tone={value >= limits[1] ? "bad" : value >= limits[0] ? "wary" : "good"}>
      {value.toFixed(1)}
      {unit}
    </span>
  );
}

function CallerRow({ caller, earlier }: { caller: MeetingCaller; earlier: MeetingCaller | undefined }): JSX.Element {
  const w = words.value;
  const { user, displayName, device, state, codec, encryption, joinedAt, callId, packetsReceived } = caller;
  const came = packetsReceived - (earlier?.packetsReceived ?? 0);
  const lost = Math.max(0, caller.packetsLost - (earlier?.packetsLost ?? 0));
  const detail = [user !== displayName && user, device && w.deviceKinds[device]].filter(Boolean).join(" · ");
  return (
    <tr>
      <td>
        <Who user={user} name={displayName} detail={detail} />
      </td>
      <td>
        <span class="pill" data-tone={state === "connected" ? "good" : undefined}>
          {w.callerStates[state]}
        </span>
      </td>
      <td>{[codec, encryption !== "none" && encryption?.toUpperCase()].filter(Boolean).join(" · ")}</td>
      <td>{joinedAt && <Elapsed since={Date.parse(joinedAt)} />}</td>
      <td data-label={w.lossNow}>
        {came > 0 ? (
          <Figure value={(100 * lost) / (lost + came)} unit="%" limits={LOSS_PERCENT} />
        ) : (
          <span class="quiet">{w.noPackets}</span>
        )}
      </td>
      <td data-label={w.lossInAll}>
        {packetsReceived > 0 && <Figure value={100 * caller.loss} unit="%" limits={LOSS_PERCENT} />}
      </td>
      <td data-label={w.jitter}>
        {packetsReceived > 0 && <Figure value={caller.jitterMs} unit=" ms" limits={JITTER_MS} />}
      </td>
      <td>{callId && <TraceLink name={displayName} call={callId} />}</td>
    </tr>
  );
}

function MeetingCard({ meeting, search }: { meeting: Meeting; search: string }): JSX.Element {
  const w = words.value;
  const id = useId();
  const showsAll = useSignal(false);
  const { name, title, subject, relay, locked, recording, callers, node } = meeting;
  const latest = useRef<readonly MeetingCaller[]>([]);
  const earlier = useMemo(() => {
    const before = new Map(latest.current.map((caller) => [keyOf(caller), caller]));
    latest.current = callers;
    return before;
  }, [callers]);
  const found = callers.filter(({ user, displayName }) => `${user}\n${displayName}`.toLowerCase().includes(search));
  const wanted = found.length > 0 && callers.length > MOST_SHOWN ? found : callers;
  const isCut = wanted.length > MOST_SHOWN && !showsAll.value;
  const shown = isCut ? wanted.toSorted((one, other) => other.loss - one.loss).slice(0, MOST_SHOWN) : wanted;
  return (
    <div class="meeting-card" role="group" aria-labelledby={id}>
      <header>
        <h2 id={id}>
          <bdi>{title}</bdi>
        </h2>
        <bdi class="quiet">
          {[subject !== title && subject, w.callerCount(callers.length), node && w.onNode(node)]
            .filter(Boolean)
            .join(" · ")}
        </bdi>
        {relay && <span class="pill">{w.relay}</span>}
        {locked && (
          <span class="pill" data-tone="wary">
            {w.locked}
          </span>
        )}
        {recording && (
          <span class="pill" data-tone="bad">
            {w.recording}
          </span>
        )}
        <TraceLink name={title} user={name} />
      </header>
      <Table kind="callers" headings={[w.caller, w.state, w.codec, w.inRoomFor, w.lossNow, w.lossInAll, w.jitter]}>
        {shown.map((caller) => (
          <CallerRow key={keyOf(caller)} caller={caller} earlier={earlier.get(keyOf(caller))} />
        ))}
      </Table>
      {isCut && (
        <footer>
          <span class="quiet">{w.worstShown(MOST_SHOWN)}</span>
          <button class="button small" onClick={() => (showsAll.value = true)}>
            {w.showAll(wanted.length)}
          </button>
        </footer>
      )}
    </div>
  );
}

export function MeetingList({ access }: { access: Access }): JSX.Element {
  const w = words.value;
  const listing = useListing<MeetingsResponse>(access, "meetings", REFRESH_MS);
  const search = listing.search.value.trim().toLowerCase();
  return (
    <ListPage
      title={w.sections.meetings}
      listing={listing}
      counted={w.meetingCount}
      searchLabel={w.findMeeting}
      empty={[Activity, w.noMeetings, w.noMeetingsHint]}
      rows={({ meetings }) => (
        <>
          {meetings.map((meeting) => (
            <MeetingCard key={meeting.name} meeting={meeting} search={search} />
          ))}
        </>
      )}
    />
  );
}
