import { X } from "lucide-preact";
import type { ComponentChildren, JSX } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { Overlays } from "../overlays.tsx";
import { IconButton } from "../parts/icon-button.tsx";

interface Props {
  readonly client: Client;
  readonly title: string;
  /** `dismiss` closes the dialog as its own button does, which gives the focus back. */
  readonly children: (dismiss: () => void) => ComponentChildren;
  readonly close: () => void;
}

/** A dialog over Settings. */
export function Subpage({ client, title, children, close }: Props): JSX.Element {
  const id = useId();
  const dialog = useRef<HTMLDialogElement>(null);
  const dismiss = (): void => dialog.current?.close();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} class="settings subpage" aria-labelledby={id} closedby="any" onClose={close}>
      <header>
        <h2 id={id}>{title}</h2>
        <IconButton icon={X} label={text.value.close} onClick={dismiss} />
      </header>
      {children(dismiss)}
      {/* Those of Settings are out of reach behind this dialog. */}
      <Overlays client={client} />
    </dialog>
  );
}
