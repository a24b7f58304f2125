import type { JSX } from "preact";
import { useId } from "preact/hooks";
import { DAYS, type Day, type Hours } from "../../rules/rules.ts";
import { text } from "../../state/appearance.ts";
import type { Phrase } from "../../text/index.ts";

export function browserZone(): string {
  return Intl.DateTimeFormat().resolvedOptions().timeZone;
}

function TimeField(props: { label: string; value: string; set: (value: string) => void }): JSX.Element {
  return (
    <label class="field">
      {props.label}
      <input
        type="time"
        value={props.value}
        aria-invalid={props.value === ""}
        onInput={(event) => props.set(event.currentTarget.value)}
      />
    </label>
  );
}

interface Props {
  readonly hours: Hours;
  readonly fault: Phrase | undefined;
  readonly set: (hours: Hours) => void;
}

export function HoursFields({ hours, fault, set }: Props): JSX.Element {
  const t = text.value.rules;
  const id = useId();
  const { days, start, end, zone } = hours;
  const here = browserZone();
  const toggle = (day: Day): void =>
    set({ ...hours, days: DAYS.filter((one) => days.includes(one) !== (one === day)) });
  return (
    <div class="hours wide">
      <div class="days wide" role="group" aria-label={t.days} aria-describedby={fault && id}>
        {DAYS.map((day) => (
          <label key={day}>
            <input
              type="checkbox"
              checked={days.includes(day)}
              aria-invalid={days.length === 0}
              onChange={() => toggle(day)}
            />
            {t.dayNames[day]}
          </label>
        ))}
      </div>
      <TimeField label={t.start} value={start} set={(time) => set({ ...hours, start: time })} />
      <TimeField
        label={end !== "" && end <= start ? t.endNextDay : t.end}
        value={end}
        set={(time) => set({ ...hours, end: time })}
      />
      {fault && (
        <p id={id} class="field-note fault wide">
          {fault(text.value)}
        </p>
      )}
      <p class="field-note zone wide">
        {t.zone(zone)}
        {zone !== here && (
          <button type="button" class="button small" onClick={() => set({ ...hours, zone: here })}>
            {t.useZone(here)}
          </button>
        )}
      </p>
    </div>
  );
}
