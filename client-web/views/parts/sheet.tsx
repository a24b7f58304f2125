import { X } from "lucide-preact";
import type { ComponentChildren, JSX } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import { IconButton } from "./icon-button.tsx";

/** A small modal dialog. It opens with the keyboard in its first field. */
export function Sheet(props: { title: string; close: () => void; children: ComponentChildren }): JSX.Element {
  const id = useId();
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    dialog.current?.showModal();
    dialog.current?.querySelector("input")?.focus();
  }, []);
  return (
    <dialog ref={dialog} class="settings sheet" aria-labelledby={id} closedby="any" onClose={props.close}>
      <header>
        <h2 id={id}>{props.title}</h2>
        <IconButton icon={X} label={text.value.close} onClick={() => dialog.current?.close()} />
      </header>
      {props.children}
    </dialog>
  );
}
