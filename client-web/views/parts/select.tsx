import type { JSX } from "preact";
import { useId } from "preact/hooks";

interface Props<T> {
  readonly label: string;
  readonly isLabelHidden?: boolean;
  readonly options: readonly T[];
  readonly nameOf: (option: T) => string;
  readonly value: T;
  readonly choose: (option: T) => void;
}

export function Select<T extends string>({ label, options, nameOf, value, choose, ...props }: Props<T>): JSX.Element {
  const id = useId();
  return (
    <div class="field">
      <label for={id} class={props.isLabelHidden ? "unseen" : undefined}>
        {label}
      </label>
      <select id={id} value={value} onChange={(event) => choose(options[event.currentTarget.selectedIndex] ?? value)}>
        {options.map((option) => (
          <option key={option} value={option}>
            {nameOf(option)}
          </option>
        ))}
      </select>
    </div>
  );
}
