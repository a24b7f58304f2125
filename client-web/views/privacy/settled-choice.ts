import { useSignal } from "@preact/signals";
import { useRef } from "preact/hooks";

export interface SettledChoice<T> {
  /** What was chosen last, even if the server has not confirmed it yet. */
  readonly value: T;
  readonly choose: (value: T) => void;
  /** For the control, or something around it. */
  readonly onKeyDown: (event: KeyboardEvent) => void;
}

const SETTLE_MS = 600;

/**
 * A choice that applies at once. Arrow keys choose every option that they pass, and a moment of Allow or Block cannot
 * be taken back, so a choice made by them applies when they come to rest.
 */
export function useSettledChoice<T>(stored: T, apply: (value: T) => Promise<void>): SettledChoice<T> {
  const draft = useSignal<{ readonly value: T } | undefined>(undefined);
  const steppedAt = useRef(-Infinity);

  function choose(value: T): void {
    const chosen = (draft.value = { value });
    async function settle(): Promise<void> {
      if (draft.peek() === chosen) await apply(value);
      if (draft.peek() === chosen) draft.value = undefined;
    }
    if (performance.now() - steppedAt.current < SETTLE_MS) setTimeout(() => void settle(), SETTLE_MS);
    else void settle();
  }

  return {
    value: draft.value ? draft.value.value : stored,
    choose,
    onKeyDown: ({ key }) => void (steppedAt.current = key.startsWith("Arrow") ? performance.now() : -Infinity),
  };
}
