import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import { isPresent } from "../../state/attendee.ts";
import type { Attendant } from "../../state/attendant.ts";
import type { Meeting } from "../../state/meeting.ts";
import { floorAfter, starAmong, thoseShown } from "./casting.ts";
import { capacityOf, featured, grid, type Size } from "./layout.ts";
import { seatsIn } from "./seats.ts";
import { placed, Tile } from "./tile.tsx";

interface Props {
  readonly client: Attendant;
  readonly meeting: Meeting;
  readonly isSpeakerView: boolean;
}

/** Tiles are placed by position and never reordered, since a video that moves in the document stops playing. */
export function Stage({ client, meeting, isSpeakerView }: Props): JSX.Element {
  const stage = useRef<HTMLElement>(null);
  const size = useSignal<Size | undefined>(undefined);
  const pinned = useSignal<string | undefined>(undefined);
  const floor = useRef<string | undefined>(undefined);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => {
      const { width = 0, height = 0 } = entry?.contentRect ?? {};
      if (width > 0) size.value = { width, height };
    });
    if (stage.current !== null) observer.observe(stage.current);
    return () => observer.disconnect();
  }, []);

  const seats = seatsIn(client, meeting).filter(isPresent);
  floor.current = floorAfter(floor.current, seats);
  const star = starAmong(seats, { pinned: pinned.value, floor: floor.current, isSpeakerView });
  const rest = seats.filter((seat) => seat !== star);
  const places = size.value ? capacityOf(size.value, star !== undefined) - Number(star !== undefined) : Infinity;
  const order = [...(star ? [star] : []), ...thoseShown(rest, places, floor.current)];
  const hidden = seats.length - order.length;
  const boxes = size.value && (star ? featured : grid)(order.length + Number(hidden > 0), size.value);

  return (
    <section ref={stage} class="stage" aria-label={text.value.videos}>
      {boxes &&
        seats
          .filter((seat) => order.includes(seat))
          .map((seat) => (
            <Tile
              key={seat.id}
              seat={seat}
              box={boxes[order.indexOf(seat)]}
              isPinned={pinned.value === seat.id}
              togglePin={() => (pinned.value = pinned.value === seat.id ? undefined : seat.id)}
            />
          ))}
      {hidden > 0 && (
        <p class="tile" style={placed(boxes?.at(-1))}>
          {text.value.more(hidden)}
        </p>
      )}
    </section>
  );
}
