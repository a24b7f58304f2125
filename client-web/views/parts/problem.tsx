import { CircleAlert } from "lucide-preact";
import type { ComponentChildren, JSX } from "preact";

export interface Remedy {
  readonly label: string;
  readonly run: () => void;
}

export function Problem(props: { children: ComponentChildren; remedies?: readonly Remedy[] }): JSX.Element {
  return (
    <div class="problem" role="alert">
      <CircleAlert />
      <p>{props.children}</p>
      {props.remedies && (
        <div class="remedies">
          {props.remedies.map(({ label, run }) => (
            <button key={label} type="button" class="button small" onClick={run}>
              {label}
            </button>
          ))}
        </div>
      )}
    </div>
  );
}
