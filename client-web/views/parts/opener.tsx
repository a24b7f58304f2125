import { ChevronRight, type LucideIcon } from "lucide-preact";
import type { JSX } from "preact";

interface Props {
  readonly icon: LucideIcon;
  readonly title: string;
  readonly detail: string;
  readonly badge?: number;
  readonly open: () => void;
}

/** A row of Settings that leads to a page of its own. */
export function Opener({ icon: Icon, title, detail, badge = 0, open }: Props): JSX.Element {
  return (
    <button class="subpage-opener" aria-haspopup="dialog" onClick={open}>
      <Icon />
      <span class="person-text">
        <span class="person-name">{title}</span>
        <span class="person-detail">{detail}</span>
      </span>
      {badge > 0 && <span class="badge" aria-hidden="true" data-count={badge} />}
      <ChevronRight />
    </button>
  );
}
