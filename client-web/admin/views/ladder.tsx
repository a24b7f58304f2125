import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Entry, Rung } from "../state/capture.ts";
import { words } from "../text/index.ts";
import { clockOf, spanOf, toneOf } from "./notation.ts";

interface Props {
  readonly entries: readonly Entry[];
  readonly chosen: Rung | undefined;
  readonly choose: (rung: Rung) => void;
}

const ROWS = 300;
/** The first party stands left of the server, and the others right. */
const SERVER = 1;
const STEPS: Partial<Record<string, number>> = { ArrowUp: -1, ArrowDown: 1 };

function columnsOf(rungs: readonly Rung[]): Map<string, { index: number; party: string | undefined }> {
  const columns = new Map<string, { index: number; party: string | undefined }>();
  for (const { message } of rungs) {
    const column = columns.get(message.peer) ?? { index: columns.size === 0 ? 0 : columns.size + 1, party: undefined };
    column.party ??= message.party;
    columns.set(message.peer, column);
  }
  return columns;
}

export function Ladder({ entries, chosen, choose }: Props): JSX.Element {
  const w = words.value;
  const scroller = useRef<HTMLDivElement>(null);
  const rows = useSignal(ROWS);
  /** While the reader is scrolled up, the rows stay as they were. */
  const heldFrom = useSignal<number | undefined>(undefined);
  const held = heldFrom.value;
  const start =
    held === undefined
      ? Math.max(0, entries.length - rows.value)
      : Math.max(
          0,
          entries.findIndex(({ key }) => key >= held),
        );
  const shown = entries.slice(start, start + rows.value + ROWS);
  const rungs = shown.filter((entry) => entry.kind === "message");
  const columns = columnsOf(rungs);
  const tabStop = rungs.find(({ key }) => key === chosen?.key) ?? rungs.at(-1);

  useLayoutEffect(() => {
    if (heldFrom.peek() === undefined) scroller.current?.scrollTo({ top: scroller.current.scrollHeight });
  }, [entries.at(-1)?.key, held]);

  // The pane that opens for a message may take the place where its arrow was.
  useLayoutEffect(() => {
    scroller.current?.querySelector('[aria-pressed="true"] .arrow-label')?.scrollIntoView({ block: "nearest" });
  }, [chosen?.key]);

  function scrolled({ scrollTop, scrollHeight, clientHeight }: HTMLElement): void {
    heldFrom.value = scrollHeight - scrollTop - clientHeight < 24 ? undefined : shown[0]?.key;
  }

  function step(event: KeyboardEvent, from: Rung): void {
    const way = STEPS[event.key];
    const index = rungs.indexOf(from) + (way ?? 0);
    const next = rungs[index];
    if (way === undefined || next === undefined) return;
    event.preventDefault();
    choose(next);
    scroller.current?.querySelectorAll<HTMLElement>(".rung")[index]?.focus();
  }

  let before: number | undefined;
  function row(entry: Entry): JSX.Element {
    if (entry.kind === "gap") {
      return (
        <p key={entry.key} class="gap" data-tone={entry.count === undefined ? undefined : "bad"}>
          <span class="pill">{entry.count === undefined ? w.notTraced : w.lost(entry.count)}</span>
        </p>
      );
    }
    const { at, peer, direction, label, elapsed, callId } = entry.message;
    const { index = 0, party = peer } = columns.get(peer) ?? {};
    const since = before === undefined ? undefined : Date.parse(at) - before;
    before = Date.parse(at);
    const copies = entry.repeatedAt.length + 1;
    return (
      <button
        key={entry.key}
        class="rung"
        data-tone={toneOf(entry.message)}
        data-related={callId === chosen?.message.callId}
        aria-pressed={entry.key === chosen?.key}
        tabIndex={entry === tabStop ? 0 : -1}
        onClick={() => choose(entry)}
        onKeyDown={(event) => step(event, entry)}
      >
        <span class="when">
          <time>{clockOf(at)}</time>
          {since !== undefined && <span>+{spanOf(since)}</span>}
        </span>
        <span
          class="arrow"
          data-way={(direction === "received") === index < SERVER ? "right" : "left"}
          style={{ "--from": Math.min(index, SERVER), "--span": Math.abs(index - SERVER) }}
        >
          <span class="arrow-label">
            <bdi>{label}</bdi>
            {copies > 1 && <b title={w.copies(copies)}>×{copies}</b>}
            {elapsed !== undefined && <small>{spanOf(elapsed)}</small>}
          </span>
        </span>
        <span class="unseen">{(direction === "sent" ? w.sentTo : w.receivedFrom)(party)}</span>
      </button>
    );
  }

  return (
    <div
      ref={scroller}
      class="ladder"
      role="group"
      aria-label={w.ladder}
      onScroll={(event) => scrolled(event.currentTarget)}
    >
      <div class="ladder-sheet" style={{ "--lanes": Math.max(columns.size, 1) }}>
        <div class="lifelines">
          <div data-own style={{ "--from": SERVER }}>
            <strong>Moim</strong>
          </div>
          {[...columns].map(([peer, { index, party }]) => (
            <div key={peer} style={{ "--from": index }} title={[party, peer].filter(Boolean).join("\n")}>
              <bdi>{party ?? "?"}</bdi>
              <small>{peer}</small>
            </div>
          ))}
        </div>
        <div class="rungs">
          {start > 0 && (
            <p class="gap">
              <button
                class="button small"
                onClick={() => {
                  rows.value += ROWS;
                  heldFrom.value = entries[Math.max(0, start - ROWS)]?.key;
                }}
              >
                {w.showEarlier}
              </button>
            </p>
          )}
          {shown.map(row)}
        </div>
      </div>
    </div>
  );
}
