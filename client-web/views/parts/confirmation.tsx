import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { text } from "../../state/appearance.ts";

interface Props {
  readonly warning: string;
  readonly action: string;
  readonly confirm: () => void;
  readonly cancel: () => void;
}

/** Asks before something that cannot be undone. The keyboard starts on the harmless answer, and goes back after. */
export function Confirmation({ warning, action, confirm, cancel }: Props): JSX.Element {
  const harmless = useRef<HTMLButtonElement>(null);
  useLayoutEffect(() => {
    const before = document.activeElement;
    harmless.current?.focus();
    return () => {
      if (before instanceof HTMLElement) before.focus();
    };
  }, []);
  return (
    <div class="confirmation">
      <p role="alert">{warning}</p>
      <button ref={harmless} class="button small" onClick={cancel}>
        {text.value.meetings.cancel}
      </button>
      <button class="button small leave" onClick={confirm}>
        {action}
      </button>
    </div>
  );
}
