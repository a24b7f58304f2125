import { useSignal } from "@preact/signals";
import type { ComponentChildren, JSX } from "preact";
import { useId, useRef } from "preact/hooks";
import type { Outcome } from "../../account/api.ts";
import { text } from "../../state/appearance.ts";
import type { Phrase } from "../../text/index.ts";
import { Problem } from "../../views/parts/problem.tsx";
import { Sheet } from "../../views/parts/sheet.tsx";
import { phraseFor } from "../state/access.ts";
import { words } from "../text/index.ts";

/** What was typed in the field of that name. */
export type Typed = (name: string) => string;

interface Props<T> {
  readonly title: string;
  readonly action: string;
  readonly isGrave?: boolean;
  readonly send: (typed: Typed) => Promise<Outcome<T>>;
  /** After the change, and before `close`. */
  readonly done: (value: T) => void;
  readonly close: () => void;
  readonly children: ComponentChildren;
}

/** A change in a dialog, which stays open with the cause if the server refuses. */
export function FormSheet<T>({ title, action, isGrave, send, done, close, children }: Props<T>): JSX.Element {
  const form = useRef<HTMLFormElement>(null);
  const problem = useSignal<Phrase | undefined>(undefined);
  const isBusy = useSignal(false);
  // Closing the element itself gives the keyboard back to the button that opened it.
  const dismiss = (): void => form.current?.closest("dialog")?.close();

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    if (isBusy.value) return;
    const fields = new FormData(form.current ?? undefined);
    isBusy.value = true;
    problem.value = undefined;
    const outcome = await send((name) => {
      const value = fields.get(name);
      return typeof value === "string" ? value : "";
    });
    isBusy.value = false;
    if (!outcome.ok) return void (problem.value = phraseFor(outcome));
    dismiss();
    done(outcome.value);
  }

  return (
    <Sheet title={title} close={close}>
      <form ref={form} class="sheet-body" onSubmit={(event) => void submit(event)}>
        {children}
        {problem.value && <Problem>{problem.value(text.value)}</Problem>}
        <div class="buttons">
          <button type="button" class="button" onClick={dismiss}>
            {words.value.cancel}
          </button>
          <button class={`button ${isGrave ? "leave" : "primary"}`} aria-disabled={isBusy.value}>
            {action}
          </button>
        </div>
      </form>
    </Sheet>
  );
}

interface FieldProps {
  readonly label: string;
  readonly name: string;
  readonly hint?: string;
  readonly defaultValue?: string;
  readonly required?: boolean;
  /** Digits only, and no more than so many. */
  readonly digits?: number;
}

export function Field({ label, hint, digits, ...input }: FieldProps): JSX.Element {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input
        id={id}
        autocomplete="off"
        autocapitalize="none"
        spellcheck={false}
        inputMode={digits === undefined ? undefined : "numeric"}
        pattern={digits === undefined ? undefined : `[0-9]{1,${digits}}`}
        aria-describedby={hint && `${id}-hint`}
        {...input}
      />
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}
