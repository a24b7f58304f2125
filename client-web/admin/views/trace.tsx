import { useSignal } from "@preact/signals";
import { ArrowRightLeft, Download, Eraser, Pause, Play } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import { Problem } from "../../views/parts/problem.tsx";
import { dialoguesIn, textOf, type Dialogue, type Entry, type Rung } from "../state/capture.ts";
import { linkTo, place, queryOf } from "../state/place.ts";
import type { Trace } from "../state/trace.ts";
import { words } from "../text/index.ts";
import { Ladder } from "./ladder.tsx";
import { MessagePane } from "./message-pane.tsx";
import { toneOf } from "./notation.ts";

const MOST_DIALOGUES_SHOWN = 100;

function save(entries: readonly Entry[]): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([textOf(entries)], { type: "text/plain;charset=utf-8" }));
  link.download = `moim-trace-${new Date().toISOString().slice(0, 19).replaceAll(":", "")}Z.txt`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function FilterForm({ user, call }: { user: string; call: string }): JSX.Element {
  const w = words.value;
  const typed = { user: useSignal(user), call: useSignal(call) };
  const field = (name: "user" | "call", label: string): JSX.Element => (
    <input
      aria-label={label}
      placeholder={label}
      autocapitalize="none"
      spellcheck={false}
      maxLength={256}
      value={typed[name].value}
      onInput={(event) => (typed[name].value = event.currentTarget.value)}
    />
  );
  function apply(event: Event): void {
    event.preventDefault();
    location.hash = linkTo("trace", { user: typed.user.value.trim(), call: typed.call.value.trim() });
  }
  return (
    <form role="search" onSubmit={apply}>
      {field("user", w.userFilter)}
      {field("call", w.callFilter)}
      <button class="button">{w.apply}</button>
    </form>
  );
}

function DialogueList(props: {
  dialogues: readonly Dialogue[];
  only: string | undefined;
  choose: (callId?: string) => void;
}): JSX.Element {
  const w = words.value;
  const { dialogues, only, choose } = props;
  const shown = dialogues.filter(
    ({ callId }, index) => callId === only || index >= dialogues.length - MOST_DIALOGUES_SHOWN,
  );
  return (
    <div class="dialogues" role="group" aria-label={w.calls}>
      <button aria-pressed={only === undefined} onClick={() => choose()}>
        <strong>{w.allCalls}</strong>
        <small>{w.messageCount(dialogues.reduce((sum, { count }) => sum + count, 0))}</small>
      </button>
      {shown.map(({ callId, first: { method, from = "?", to = from }, status }) => (
        <button key={callId} title={callId} aria-pressed={callId === only} onClick={() => choose(callId)}>
          <strong>{method || "?"}</strong>
          {status !== undefined && (
            <span class="pill" data-tone={toneOf({ method, status })}>
              {status}
            </span>
          )}
          <small>{from === to ? from : `${from} → ${to}`}</small>
        </button>
      ))}
    </div>
  );
}

export function TraceView({ trace }: { trace: Trace }): JSX.Element {
  const [t, w] = [text.value, words.value];
  const { query } = place.value;
  const filter = { user: query.get("user") ?? "", call: query.get("call") ?? "" };
  const asked = queryOf(filter);
  useEffect(() => trace.follow(asked), [trace, asked]);
  const only = useSignal<string | undefined>(undefined);
  const picked = useSignal<Rung | undefined>(undefined);

  const [all, isPaused, isLive] = [trace.entries.value, trace.isPaused.value, trace.isLive.value];
  const dialogues = dialoguesIn(all);
  const callId = dialogues.find((dialogue) => dialogue.callId === only.value)?.callId;
  const entries =
    callId === undefined ? all : all.filter((entry) => entry.kind === "gap" || entry.message.callId === callId);
  // Its retransmissions may have come since it was picked.
  const chosen = all.find((entry): entry is Rung => entry.key === picked.value?.key) ?? picked.value;

  return (
    <main class="trace">
      <h1 class="unseen">{w.sections.trace}</h1>
      <div class="trace-bar">
        <FilterForm {...filter} />
        <span class="figure" data-tone={isLive && !isPaused ? "good" : "wary"}>
          {isPaused ? w.paused(trace.waiting.value) : isLive ? w.live : t.connecting}
        </span>
        <button class="button" onClick={() => trace.pause(!isPaused)}>
          {isPaused ? <Play /> : <Pause />}
          <span>{isPaused ? w.resume : w.pause}</span>
        </button>
        <button class="button" onClick={() => (trace.clear(), (picked.value = undefined))}>
          <Eraser />
          <span>{w.clear}</span>
        </button>
        <button class="button" aria-disabled={all.length === 0} onClick={() => all.length > 0 && save(entries)}>
          <Download />
          <span>{w.saveText}</span>
        </button>
      </div>
      {trace.problem.value && <Problem>{trace.problem.value(t)}</Problem>}
      {all.length === 0 ? (
        <div class="empty outlined">
          <ArrowRightLeft />
          <strong>{w.waitingForMessages}</strong>
          {w.waitingHint}
        </div>
      ) : (
        <div class="trace-panes">
          <DialogueList dialogues={dialogues} only={callId} choose={(id) => (only.value = id)} />
          <Ladder key={callId} entries={entries} chosen={chosen} choose={(rung) => (picked.value = rung)} />
          {chosen && <MessagePane rung={chosen} close={() => (picked.value = undefined)} />}
        </div>
      )}
    </main>
  );
}
