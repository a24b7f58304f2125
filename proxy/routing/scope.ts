import type { Field } from "../../sip/index.ts";

/** A part of a search that can be called off, with all that it has started. */
export class Scope {
  readonly #listeners: ((fields: readonly Field[]) => void)[] = [];
  #fields: readonly Field[] | undefined;

  constructor(outer?: Scope) {
    outer?.onCancel((fields) => this.cancel(fields));
  }

  get cancelled(): boolean {
    return this.#fields !== undefined;
  }

  /** Called at once if it has already been cancelled. */
  onCancel(listener: (fields: readonly Field[]) => void): void {
    if (this.#fields === undefined) this.#listeners.push(listener);
    else listener(this.#fields);
  }

  /** `fields` go in each CANCEL. */
  cancel(fields: readonly Field[] = []): void {
    if (this.cancelled) return;
    this.#fields = fields;
    for (const listener of this.#listeners.splice(0)) listener(fields);
  }
}
