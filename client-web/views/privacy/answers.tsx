import type { JSX } from "preact";
import type { Handling } from "../../../server/web/contract.ts";
import { text } from "../../state/appearance.ts";

const ANSWERS = ["allow", "polite-block", "block"] as const;

interface Props {
  /** The id of what names the person who asks. */
  readonly about: string;
  readonly answer: (handling: Handling) => void;
}

/** What can be said to someone who asks to watch. */
export function Answers({ about, answer }: Props): JSX.Element {
  const t = text.value.presence;
  return (
    <div class="watch-answers">
      {ANSWERS.map((handling) => (
        <button
          key={handling}
          class={handling === "allow" ? "button small primary" : "button small"}
          title={t.meanings[handling]}
          aria-describedby={about}
          // The second half of a double click would answer whoever has moved up into this place.
          onClick={({ detail }) => detail < 2 && answer(handling)}
        >
          {t.handlings[handling]}
        </button>
      ))}
    </div>
  );
}
