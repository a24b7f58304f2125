import { writeDialogInfo, type DialogEntry } from "../sip/index.ts";
import type { Snapshot } from "./topic.ts";

type Template = (version: number) => string;

/**
 * Always sent as the full state, since many desk phones keep no table of dialogs. Those that do may put a lamp out
 * only for a dialog that is `terminated`, so each that a watcher knew of is sent once more as that, after the others.
 */
export class DialogSnapshot implements Snapshot {
  readonly dialogs: readonly DialogEntry[];
  readonly #entity: string;
  /** By the snapshot before, which is the same for nearly all watchers. */
  readonly #templates = new WeakMap<Snapshot, Template>();

  constructor(entity: string, dialogs: readonly DialogEntry[]) {
    this.#entity = entity;
    this.dialogs = dialogs;
  }

  render(version: number, previous: Snapshot = this): Buffer {
    const template = this.#templates.get(previous) ?? this.#write(previous);
    this.#templates.set(previous, template);
    return Buffer.from(template(version));
  }

  #write(previous: Snapshot): Template {
    const live = new Set(this.dialogs.map(({ id }) => id));
    const ended = (previous instanceof DialogSnapshot ? previous.dialogs : [])
      .filter(({ id }) => !live.has(id))
      .map((dialog): DialogEntry => ({ ...dialog, state: "terminated" }));
    return writeDialogInfo({ entity: this.#entity, state: "full", dialogs: [...this.dialogs, ...ended] });
  }
}
