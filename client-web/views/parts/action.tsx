import type { LucideIcon } from "lucide-preact";
import type { JSX } from "preact";

/** One line of a dialog that is a menu. */
export function Action(props: { icon: LucideIcon; label: string; isGrave?: boolean; run: () => void }): JSX.Element {
  return (
    <button class="action" data-grave={props.isGrave} onClick={props.run}>
      <props.icon />
      {props.label}
    </button>
  );
}
