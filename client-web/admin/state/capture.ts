import type { TracedMessage, TraceEvent } from "../../../server/web/contract.ts";

/** A message, with the times of its retransmissions. */
export interface Rung {
  readonly kind: "message";
  readonly key: number;
  readonly message: TracedMessage;
  readonly repeatedAt: readonly string[];
}

/** Without a count, nobody was listening. */
export interface Gap {
  readonly kind: "gap";
  readonly key: number;
  readonly count?: number;
}

export type Entry = Rung | Gap;

export const MOST_KEPT = 5000;
const MOST_REPEATS_KEPT = 32;

/** The latest of what a trace has brought. An entry is replaced, never changed. */
export class Capture {
  /** In order of arrival. */
  readonly #entries = new Map<number, Entry>();
  /** The key of each message of the present stream, by its id. */
  readonly #keys = new Map<number, number>();
  #lastKey = 0;

  get entries(): Entry[] {
    return [...this.#entries.values()];
  }

  add(event: TraceEvent): void {
    if (event.type === "message") return this.#addMessage(event);
    if (event.type === "lost") return this.#append({ kind: "gap", key: ++this.#lastKey, count: event.count });
    if (event.type !== "started") return;
    this.#keys.clear();
    if (this.#entries.get(this.#lastKey)?.kind === "message") this.#append({ kind: "gap", key: ++this.#lastKey });
  }

  clear(): void {
    this.#entries.clear();
    this.#keys.clear();
  }

  #addMessage(message: TracedMessage): void {
    const first = this.#entries.get(this.#keys.get(message.repeats ?? 0) ?? 0);
    if (first?.kind === "message" && first.repeatedAt.length < MOST_REPEATS_KEPT) {
      return void this.#entries.set(first.key, { ...first, repeatedAt: [...first.repeatedAt, message.at] });
    }
    this.#keys.set(message.repeats ?? message.id, ++this.#lastKey);
    this.#append({ kind: "message", key: this.#lastKey, message, repeatedAt: [] });
  }

  #append(entry: Entry): void {
    this.#entries.set(entry.key, entry);
    const oldest = this.#entries.get(entry.key - MOST_KEPT);
    if (oldest === undefined) return;
    this.#entries.delete(oldest.key);
    const id = oldest.kind === "message" ? (oldest.message.repeats ?? oldest.message.id) : 0;
    if (this.#keys.get(id) === oldest.key) this.#keys.delete(id);
  }
}

/** The messages of one Call-ID. */
export interface Dialogue {
  readonly callId: string;
  readonly first: TracedMessage;
  /** The latest response to a request of the first one's method. */
  status?: number;
  count: number;
}

export function dialoguesIn(entries: readonly Entry[]): Dialogue[] {
  const dialogues = new Map<string, Dialogue>();
  for (const entry of entries) {
    if (entry.kind === "gap") continue;
    const { callId, method, status } = entry.message;
    const dialogue = dialogues.get(callId) ?? { callId, first: entry.message, count: 0 };
    dialogues.set(callId, dialogue);
    dialogue.count++;
    // A branch that lost the race ends in 487 after another has answered.
    const isLateBranch = status === 487 && dialogue.status === 200;
    if (status !== undefined && method === dialogue.first.method && !isLateBranch) dialogue.status = status;
  }
  return [...dialogues.values()];
}

/** For a file to attach to a report, so it is in one language. */
export function textOf(entries: readonly Entry[]): string {
  const blocks = entries.map((entry) => {
    if (entry.kind === "gap") return entry.count === undefined ? "# Not traced for a time" : `# ${entry.count} lost`;
    const { at, direction, peer, party, bytes, fault, text, node } = entry.message;
    const other = party === undefined ? peer : `${peer} (${party})`;
    return [
      `# ${at} ${direction === "sent" ? "sent to" : "received from"} ${other}, ${bytes} bytes${node === undefined ? "" : `, on ${node}`}`,
      ...entry.repeatedAt.map((again) => `# ${again} retransmitted`),
      ...(fault === undefined ? [] : [`# ${fault}`]),
      text,
    ].join("\n");
  });
  return `${blocks.join("\n\n")}\n`;
}
