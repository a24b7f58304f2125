import { X } from "lucide-preact";
import type { ComponentChildren, JSX } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import { IconButton } from "./icon-button.tsx";

interface Props {
  readonly title: string;
  readonly close: () => void;
  /** Its fields are not what it is opened for, so they do not bring up a phone's keyboard. */
  readonly isMenu?: boolean;
  readonly children: ComponentChildren;
}

/** Closing the dialog, where dropping it would not, gives the focus back to what opened it. */
export function closeSheet(): void {
  document.querySelector<HTMLDialogElement>("dialog.sheet")?.close();
}

/** A small modal dialog. It opens with the keyboard in its first field. */
export function Sheet(props: Props): JSX.Element {
  const id = useId();
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    dialog.current?.showModal();
    if (!props.isMenu) dialog.current?.querySelector("input")?.focus();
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
