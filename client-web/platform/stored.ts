import { signal, type Signal } from "@preact/signals";

type Scope = "tab" | "browser";

function storageOf(scope: Scope): Storage {
  return scope === "tab" ? sessionStorage : localStorage;
}

/** A value that outlives the page. Where the browser refuses storage, it is simply never found again. */
export class Stored<T> {
  readonly key: string;
  readonly #scope: Scope;

  constructor(scope: Scope, name: string) {
    this.#scope = scope;
    this.key = `moim.${name}`;
  }

  read(): T | undefined {
    try {
      return (JSON.parse(storageOf(this.#scope).getItem(this.key) ?? "null") as T | null) ?? undefined;
    } catch {
      return undefined;
    }
  }

  write(value: T | undefined): void {
    try {
      if (value === undefined) storageOf(this.#scope).removeItem(this.key);
      else storageOf(this.#scope).setItem(this.key, JSON.stringify(value));
    } catch (error) {
      console.warn(`Could not keep ${this.key}`, error);
    }
  }
}

/** A choice that this browser remembers. */
export function preference<T>(name: string, initial: T): Signal<T> {
  const stored = new Stored<T>("browser", name);
  const choice = signal(stored.read() ?? initial);
  let last = choice.peek();
  choice.subscribe((value) => {
    if (value !== last) stored.write((last = value));
  });
  return choice;
}
