import type { LucideIcon } from "lucide-preact";
import type { JSX } from "preact";

interface Props {
  readonly icon: LucideIcon;
  readonly label: string;
  readonly onClick: () => void;
  readonly class?: string;
  readonly pressed?: boolean;
  readonly isDisabled?: boolean;
  readonly badge?: number;
}

export function IconButton({ icon: Icon, label, badge, ...props }: Props): JSX.Element {
  return (
    <button
      type="button"
      class={`icon-button ${props.class ?? ""}`}
      aria-label={label}
      aria-pressed={props.pressed}
      aria-disabled={props.isDisabled}
      title={label}
      onClick={props.isDisabled ? undefined : props.onClick}
    >
      <Icon />
      {badge ? <span class="badge" aria-hidden="true" data-count={badge} /> : null}
    </button>
  );
}
