import { ArrowDown, ArrowUp, Play } from "lucide-preact";
import type { JSX } from "preact";
import { useId, useRef } from "preact/hooks";
import { codecOrder, moved, type Codec } from "../../media/codecs.ts";
import { playThrough, ringtone, RINGTONES, type Ringtone } from "../../platform/sounds.ts";
import type { Cancel } from "../../platform/timers.ts";
import { text } from "../../state/appearance.ts";
import { IconButton } from "../parts/icon-button.tsx";
import { Select } from "../parts/select.tsx";

function CodecOrder(): JSX.Element {
  const t = text.value.calls;
  const id = useId();
  const order = codecOrder.value;

  function move(codec: Codec, by: -1 | 1): void {
    const button = document.activeElement;
    codecOrder.value = moved(order, codec, by);
    // An element that is moved in the page loses the focus.
    requestAnimationFrame(() => button instanceof HTMLElement && button.focus());
  }

  return (
    <div class="field">
      <span id={id}>{t.codecOrder}</span>
      <ol class="codecs" aria-labelledby={id}>
        {order.map((codec, index) => (
          <li key={codec}>
            <span>{t.codecNames[codec]}</span>
            <span class="person-detail">{t.codecHints[codec]}</span>
            <IconButton
              icon={ArrowUp}
              label={t.moveUp(t.codecNames[codec])}
              isDisabled={index === 0}
              onClick={() => move(codec, -1)}
            />
            <IconButton
              icon={ArrowDown}
              label={t.moveDown(t.codecNames[codec])}
              isDisabled={index === order.length - 1}
              onClick={() => move(codec, 1)}
            />
          </li>
        ))}
      </ol>
    </div>
  );
}

export function CallSettings(): JSX.Element {
  const t = text.value.calls;
  const stopPlaying = useRef<Cancel | undefined>(undefined);

  function choose(tone: Ringtone): void {
    ringtone.value = tone;
    stopPlaying.current?.();
    stopPlaying.current = playThrough("");
  }

  return (
    <section>
      <h3>{t.title}</h3>
      <div class="ringtone">
        <Select
          label={t.ringtone}
          options={RINGTONES}
          nameOf={(tone) => t.ringtones[tone]}
          value={ringtone.value}
          choose={choose}
        />
        <IconButton icon={Play} label={t.playRingtone} onClick={() => choose(ringtone.value)} />
      </div>
      <CodecOrder />
      <p class="quiet">{t.codecOrderHint}</p>
    </section>
  );
}
