import type { JSX } from "preact";

export function Switch(props: { label: string; isOn: boolean; set: (isOn: boolean) => void }): JSX.Element {
  return (
    <label class="switch">
      {props.label}
      <input
        type="checkbox"
        role="switch"
        checked={props.isOn}
        onChange={(event) => props.set(event.currentTarget.checked)}
      />
    </label>
  );
}
