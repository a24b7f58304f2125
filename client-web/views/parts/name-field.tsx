import type { Signal } from "@preact/signals";
import { Search } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";

/** Where someone's name or number is typed. */
export function NameField({ typed }: { typed: Signal<string> }): JSX.Element {
  const label = text.value.calls.nameOrNumber;
  return (
    <div class="with-icon">
      <Search />
      <input
        aria-label={label}
        placeholder={label}
        autocomplete="off"
        autocapitalize="none"
        spellcheck={false}
        value={typed.value}
        onInput={(event) => (typed.value = event.currentTarget.value)}
      />
    </div>
  );
}
