import type { RefObject } from "preact";
import { useEffect, useRef } from "preact/hooks";

/** A card takes the focus and not its first button, so that a key meant for something else opens no microphone. */
export function useCardFocus(): RefObject<HTMLDivElement | null> {
  const card = useRef<HTMLDivElement>(null);
  useEffect(() => {
    // Behind a sheet the card could be neither seen nor answered.
    document.querySelector<HTMLDialogElement>(".sheet")?.close();
    const before = document.activeElement;
    card.current?.focus();
    return () => {
      if (before instanceof HTMLElement && document.activeElement === document.body) before.focus();
    };
  }, []);
  return card;
}
