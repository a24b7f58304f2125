import { useSignal } from "@preact/signals";
import { UserPlus } from "lucide-preact";
import type { JSX } from "preact";
import { useId } from "preact/hooks";
import type { Person } from "../../../server/web/contract.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import type { Phrase } from "../../text/index.ts";
import { Avatar } from "../parts/avatar.tsx";
import { Problem } from "../parts/problem.tsx";
import { useDirectorySearch } from "./directory-search.ts";

const MOST_SUGGESTIONS = 6;

/** The editable combobox of the ARIA practices, over the server's directory. */
export function AddBuddy({ client }: { client: Client }): JSX.Element {
  const t = text.value;
  const id = useId();
  const typed = useSignal("");
  const isOpen = useSignal(false);
  const found = useDirectorySearch(client.directory, isOpen.value ? typed.value.trim() : undefined);
  const active = useSignal(-1);
  const problem = useSignal<Phrase | undefined>(undefined);
  const isNew = ({ name }: Person): boolean => name !== client.user && !client.buddies.has(name);
  const suggestions = found.filter(isNew).slice(0, MOST_SUGGESTIONS);

  /** Enter may come before the suggestions for what was typed. */
  async function meantBy(words: string): Promise<string> {
    const name = words.replace(/^sips?:/i, "").replace(`@${client.line.identity.domain}`, "");
    const people = await client.directory.search(name);
    const exact = people.find((person) => person.name.toLowerCase() === name.toLowerCase());
    return (exact ?? people.find(isNew) ?? people[0])?.name ?? name;
  }

  async function add(picked: Person | undefined): Promise<void> {
    const words = typed.value.trim();
    if (picked === undefined && words === "") return;
    typed.value = "";
    isOpen.value = false;
    active.value = -1;
    problem.value = await client.buddies.add(picked?.name ?? (await meantBy(words)));
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === "Escape") isOpen.value = false;
    if (event.isComposing || (event.key !== "ArrowDown" && event.key !== "ArrowUp")) return;
    event.preventDefault();
    isOpen.value = true;
    const last = suggestions.length - 1;
    if (event.key === "ArrowUp") active.value = active.value <= 0 ? last : active.value - 1;
    else active.value = active.value >= last ? Math.min(0, last) : active.value + 1;
  }

  return (
    <form
      class="add-buddy"
      onSubmit={(event) => {
        event.preventDefault();
        void add(suggestions[active.value]);
      }}
    >
      <div class="with-icon">
        <UserPlus />
        <input
          role="combobox"
          aria-label={t.addBuddy}
          aria-autocomplete="list"
          aria-controls={id}
          aria-expanded={suggestions.length > 0}
          aria-activedescendant={suggestions[active.value] && `${id}-${active.value}`}
          placeholder={t.addBuddy}
          autocomplete="off"
          autocapitalize="none"
          spellcheck={false}
          value={typed.value}
          onInput={(event) => {
            typed.value = event.currentTarget.value;
            isOpen.value = true;
            active.value = -1;
            problem.value = undefined;
          }}
          onClick={() => (isOpen.value = true)}
          onBlur={() => (isOpen.value = false)}
          onKeyDown={onKeyDown}
        />
      </div>
      <ul id={id} class="suggestions" role="listbox" aria-label={t.suggestions} hidden={suggestions.length === 0}>
        {suggestions.map((person, index) => (
          <li
            key={person.name}
            id={`${id}-${index}`}
            role="option"
            aria-selected={index === active.value}
            onMouseDown={(event) => event.preventDefault()}
            onClick={() => void add(person)}
          >
            <Avatar user={person.name} name={person.displayName ?? person.name} />
            <bdi>{person.displayName ?? person.name}</bdi> {person.displayName && <small>{person.name}</small>}
          </li>
        ))}
      </ul>
      {problem.value && <Problem>{problem.value(t)}</Problem>}
    </form>
  );
}
