import type { JSX } from "preact";
import { useId, useState } from "preact/hooks";
import type { Person } from "../../../server/web/contract.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import type { Phrase } from "../../text/index.ts";

interface Entry {
  readonly value: string;
  readonly fault: Phrase | undefined;
  readonly set: (value: string) => void;
}

interface TextProps extends Entry {
  readonly label: string;
  readonly hint?: string;
  readonly placeholder?: string;
  readonly suggestions?: readonly Person[];
  /** A list may outgrow one line. */
  readonly isList?: boolean;
}

export function TextField({ label, value, fault, set, hint, suggestions, ...props }: TextProps): JSX.Element {
  const id = useId();
  const note = fault?.(text.value) ?? hint;
  const shared = {
    id,
    value,
    placeholder: props.placeholder,
    autocomplete: "off",
    autocapitalize: "none",
    spellcheck: false,
    "aria-invalid": fault !== undefined,
    "aria-describedby": note && `${id}-note`,
    onInput: (event: { currentTarget: { value: string } }) => set(event.currentTarget.value),
  } as const;
  return (
    <div class={props.isList ? "field wide" : "field"}>
      <label for={id}>{label}</label>
      {props.isList ? <textarea rows={1} {...shared} /> : <input list={suggestions && `${id}-list`} {...shared} />}
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map(({ name, displayName }) => (
            <option key={name} value={name} label={displayName} />
          ))}
        </datalist>
      )}
      {note && (
        <p id={`${id}-note`} class={fault ? "field-note fault" : "field-note"}>
          {note}
        </p>
      )}
    </div>
  );
}

/** Where a call is forwarded to. It suggests colleagues as the user types. */
export function TargetField({ client, set, ...entry }: Entry & { client: Client }): JSX.Element {
  const t = text.value.rules;
  const [found, setFound] = useState<readonly Person[]>([]);
  function type(typed: string): void {
    set(typed);
    if (typed.trim() !== "") void client.directory.search(typed.trim()).then(setFound);
  }
  const others = found.filter(({ name }) => name !== client.user);
  return <TextField {...entry} label={t.forwardTo} placeholder={t.targetPlaceholder} suggestions={others} set={type} />;
}
