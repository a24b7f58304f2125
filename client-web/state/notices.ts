import { signal } from "@preact/signals";
import { after } from "../platform/timers.ts";
import type { Phrase } from "../text/index.ts";

export interface Notice {
  readonly id: number;
  readonly phrase: Phrase;
  /** A problem stays until it is dismissed. */
  readonly isProblem: boolean;
}

const SHOWN_MS = 5000;
const MOST_SHOWN = 3;

export class Notices {
  readonly shown = signal<readonly Notice[]>([]);
  #lastId = 0;

  tell(phrase: Phrase): void {
    const id = this.#add(phrase, false);
    after(SHOWN_MS, () => this.dismiss(id));
  }

  warn(phrase: Phrase): void {
    this.#add(phrase, true);
  }

  dismiss(id: number): void {
    this.shown.value = this.shown.peek().filter((notice) => notice.id !== id);
  }

  clear(): void {
    this.shown.value = [];
  }

  #add(phrase: Phrase, isProblem: boolean): number {
    const id = ++this.#lastId;
    this.shown.value = [...this.shown.peek(), { id, phrase, isProblem }].slice(-MOST_SHOWN);
    return id;
  }
}
