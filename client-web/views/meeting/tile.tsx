import { Maximize, MonitorUp, Pin, PinOff } from "lucide-preact";
import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import { Avatar } from "../parts/avatar.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { Picture } from "../parts/picture.tsx";
import type { Box } from "./layout.ts";
import { Marks } from "./marks.tsx";
import type { Seat } from "./seats.ts";

interface Props {
  readonly seat: Seat;
  readonly box: Box | undefined;
  readonly isPinned: boolean;
  readonly togglePin: () => void;
}

export function placed(box: Box | undefined): Record<string, string> {
  return Object.fromEntries(Object.entries(box ?? {}).map(([side, pixels]) => [side, `${Math.round(pixels)}px`]));
}

export function Tile({ seat, box, isPinned, togglePin }: Props): JSX.Element {
  const t = text.value;
  const tile = useRef<HTMLElement>(null);
  const toggleFullScreen = (): void => {
    (document.fullscreenElement ? document.exitFullscreen() : tile.current?.requestFullscreen())?.catch(console.warn);
  };
  return (
    <figure
      ref={tile}
      class="tile"
      aria-label={seat.name}
      data-own={seat.isOwn}
      data-speaking={seat.isSpeaking}
      style={placed(box)}
    >
      {seat.isOwn && seat.isSharing ? (
        <p class="sharing">
          <MonitorUp />
          <span>{t.youAreSharing}</span>
        </p>
      ) : (
        <Avatar user={seat.user} name={seat.plainName} />
      )}
      {seat.track && <Picture track={seat.track} isMirrored={seat.isOwn} isWhole={seat.isSharing} />}
      <div class="tile-actions">
        {seat.isSharing && seat.track && document.fullscreenEnabled && (
          <IconButton icon={Maximize} label={t.fullScreen} onClick={toggleFullScreen} />
        )}
        <IconButton
          icon={isPinned ? PinOff : Pin}
          label={t.enlarge(seat.name)}
          pressed={isPinned}
          onClick={togglePin}
        />
      </div>
      <figcaption>
        <bdi>{seat.isOwn ? t.withYou(seat.name) : seat.name}</bdi>
        <Marks seat={seat} />
      </figcaption>
    </figure>
  );
}
