import { Search } from "lucide-preact";
import type { JSX } from "preact";

interface SearchFieldProps {
  readonly label: string;
  readonly value: string;
  readonly find: (words: string) => void;
  readonly maxLength?: number;
  readonly autocapitalize?: "none";
  readonly spellcheck?: boolean;
  readonly onKeyDown?: (event: KeyboardEvent) => void;
}

export function SearchField({ label, find, ...attributes }: SearchFieldProps): JSX.Element {
  return (
    <div class="with-icon">
      <Search />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        onInput={(event) => find(event.currentTarget.value)}
        {...attributes}
      />
    </div>
  );
}
