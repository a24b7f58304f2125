import type { LucideIcon } from "lucide-preact";
import type { JSX } from "preact";

interface Props {
  readonly icon: LucideIcon;
  readonly label: string;
  readonly onClick: () => void;
  readonly hint?: string;
  readonly class?: string;
  readonly pressed?: boolean;
  readonly describedBy?: string;
  readonly badge?: number;
}

export function IconButton({ icon: Icon, label, hint = label, badge, ...props }: Props): JSX.Element {
  return (
    <button
      type="button"
      class={`icon-button ${props.class ?? ""}`}
      aria-label={label}
      aria-pressed={props.pressed}
      aria-describedby={props.describedBy}
      title={hint}
      onClick={props.onClick}
    >
      <Icon />
      {badge ? <span class="badge" aria-hidden="true" data-count={badge} /> : null}
    </button>
  );
}
