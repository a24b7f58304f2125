import { committed, failure, success, type RecordStore, type Result } from "../sip/index.ts";
import { readScript, scriptText, type Script } from "./cpl/index.ts";

export type ScriptStore = RecordStore<string>;

export interface CheckedScript {
  readonly text: string;
  readonly script: Script;
}

/** Text that another version accepted and this one does not is kept for its owner to mend. */
interface Entry {
  readonly text: string;
  readonly script?: Script;
}

/** As it arrives, in any encoding. The reader has a lower limit for the text. */
export const MOST_SCRIPT_BYTES = 512 * 1024;

const KEY = "";

/** A failure names the line and the cause. */
export function checkScript(body: Uint8Array, charset?: string, maxDepth?: number): Result<CheckedScript> {
  if (body.length > MOST_SCRIPT_BYTES) return failure("The script is too large");
  const text = scriptText(body, charset);
  if (!text.ok) return text;
  const script = readScript(Buffer.from(text.value), { maxDepth });
  return script.ok ? success({ text: text.value, script: script.value }) : script;
}

/** Each user's CPL script. */
export class Scripts {
  readonly #store: ScriptStore;
  readonly #exists: (user: string) => boolean;
  readonly #maxDepth: number;
  readonly #entries = new Map<string, Entry>();

  constructor(store: ScriptStore, exists: (user: string) => boolean, maxDepth: number) {
    this.#maxDepth = maxDepth;
    this.#store = store;
    this.#exists = exists;
  }

  check(body: Uint8Array, charset?: string): Result<CheckedScript> {
    return checkScript(body, charset, this.#maxDepth);
  }

  of(user: string): Script | undefined {
    return this.#entries.get(user)?.script;
  }

  textOf(user: string): string | undefined {
    return this.#entries.get(user)?.text;
  }

  /** False, with nothing changed, if it could not be stored. Writes finish in order, so they need no turns. */
  async replace(user: string, next: Entry | undefined): Promise<boolean> {
    const write = next === undefined ? this.#store.delete(user, KEY) : this.#store.put(user, KEY, next.text);
    if (!(await committed(write))) return false;
    if (next === undefined || !this.#exists(user)) this.#entries.delete(user);
    else this.#entries.set(user, next);
    return true;
  }

  /** Like `replace`, for text that a command has checked. */
  adopt(user: string, text: string | undefined): Promise<boolean> {
    if (text === undefined) return this.replace(user, undefined);
    const checked = this.check(Buffer.from(text));
    return this.replace(user, checked.ok ? checked.value : { text });
  }

  /** Gives the scripts that cannot be run. */
  async restore(): Promise<{ user: string; cause: string }[]> {
    const faults = [];
    for (const { address: user, record: text } of await this.#store.load()) {
      if (!this.#exists(user)) {
        void this.replace(user, undefined);
        continue;
      }
      const checked = this.check(Buffer.from(text));
      this.#entries.set(user, checked.ok ? checked.value : { text });
      if (!checked.ok) faults.push({ user, cause: checked.cause });
    }
    return faults;
  }

  forget(user: string): void {
    if (this.#entries.delete(user)) void this.replace(user, undefined);
  }
}
