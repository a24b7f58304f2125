import { X } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import { IconButton } from "../../views/parts/icon-button.tsx";
import { Problem } from "../../views/parts/problem.tsx";
import type { Rung } from "../state/capture.ts";
import { linkTo } from "../state/place.ts";
import { words } from "../text/index.ts";
import { CopyButton } from "./copy-button.tsx";
import { clockOf, spanOf, toneOf } from "./notation.ts";

/** With each header's name and what was taken out marked. */
function marked(line: string, isHeader: boolean): JSX.Element {
  const name = (isHeader && /^[^:\s]+\s*:/.exec(line)?.[0]) || "";
  const pieces = line.slice(name.length).split(/(\[(?:hidden|cut short)[^\]]{0,40}\])/);
  return (
    <span class="line">
      {name && <b>{name}</b>}
      {pieces.map((piece, index) => (index % 2 === 0 ? piece : <mark>{piece}</mark>))}
      {"\n"}
    </span>
  );
}

export function MessagePane({ rung: { message, repeatedAt }, close }: { rung: Rung; close: () => void }): JSX.Element {
  const w = words.value;
  const { label, at, direction, party, peer, bytes, elapsed, fault, callId } = message;
  const lines = message.text.split("\n");
  const headEnd = lines.includes("") ? lines.indexOf("") : lines.length;
  const repeats = repeatedAt.map((again) => spanOf(Date.parse(again) - Date.parse(at))).join(", ");
  const facts = [
    [w.time, clockOf(at)],
    [w.node, message.node ?? ""],
    [w.size, w.bytes(bytes)],
    [w.answeredIn, elapsed === undefined ? "" : spanOf(elapsed)],
    [w.repeatedAfter, repeats],
  ].filter(([, value]) => value !== "");
  return (
    <section class="message-pane" aria-label={w.message} tabIndex={0}>
      <header>
        <div>
          <h2 data-tone={toneOf(message)}>
            <bdi>{label}</bdi>
          </h2>
          <p class="quiet">{(direction === "sent" ? w.sentTo : w.receivedFrom)(party ? `${party}, ${peer}` : peer)}</p>
        </div>
        <IconButton icon={X} label={text.value.close} onClick={close} />
      </header>
      <dl>
        {facts.map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      {fault && <Problem>{fault}</Problem>}
      <pre lang="en">{lines.map((line, index) => marked(line, index > 0 && index < headEnd))}</pre>
      <div class="buttons">
        <CopyButton text={message.text} />
        {callId && (
          <a class="button small" href={linkTo("trace", { call: callId })}>
            {w.onlyThisCall}
          </a>
        )}
      </div>
    </section>
  );
}
