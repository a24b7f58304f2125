import type { LucideIcon } from "lucide-preact";
import type { ComponentChildren, JSX } from "preact";

interface Props {
  readonly icon: LucideIcon;
  readonly look?: "recording" | "wary";
  readonly words: ComponentChildren;
  /** Buttons. */
  readonly children?: ComponentChildren;
}

/** Something that is so for now, and stays on screen for as long as it is. */
export function Banner({ icon: Icon, look, words, children }: Props): JSX.Element {
  return (
    <div class="banner" data-look={look}>
      <Icon />
      <p role="alert">{words}</p>
      {children}
    </div>
  );
}
