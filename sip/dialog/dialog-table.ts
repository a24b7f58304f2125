import { dialogId, type DialogState } from "./state.ts";

/** Dialogs by id. Our tag is nearly always enough to find one, and as a key it takes no memory of its own. */
export class DialogTable<Dialog extends { readonly id: string; readonly state: DialogState }> {
  readonly #byTag = new Map<string, Dialog>();
  /** Those whose tag another had already, as the forks of one request do. */
  readonly #byId = new Map<string, Dialog>();

  get size(): number {
    return this.#byTag.size + this.#byId.size;
  }

  *values(): Generator<Dialog> {
    yield* this.#byTag.values();
    yield* this.#byId.values();
  }

  get(callId: string, localTag: string, remoteTag: string): Dialog | undefined {
    const dialog = this.#byTag.get(localTag);
    if (dialog?.state.callId === callId && dialog.state.remoteTag === remoteTag) return dialog;
    return this.#byId.size === 0 ? undefined : this.#byId.get(dialogId(callId, localTag, remoteTag));
  }

  /** It takes the place of any with the same id. */
  add(dialog: Dialog): void {
    const { callId, localTag, remoteTag } = dialog.state;
    const same = this.get(callId, localTag, remoteTag);
    if (same !== undefined) this.delete(same);
    if (this.#byTag.has(localTag)) this.#byId.set(dialog.id, dialog);
    else this.#byTag.set(localTag, dialog);
  }

  delete(dialog: Dialog): void {
    const { localTag } = dialog.state;
    if (this.#byTag.get(localTag) === dialog) this.#byTag.delete(localTag);
    else if (this.#byId.get(dialog.id) === dialog) this.#byId.delete(dialog.id);
  }
}
