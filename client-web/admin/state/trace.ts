import { signal } from "@preact/signals";
import type { ErrorResponse, TraceEvent } from "../../../server/web/contract.ts";
import type { Phrase } from "../../text/index.ts";
import { phraseFor, type Access } from "./access.ts";
import { Capture, type Entry } from "./capture.ts";

const RETRY_MS = 1500;
const DRAW_MS = 100;
/** The server says something every 15 s. */
const SILENCE_MS = 40_000;

/** The server's trace, as the page follows it. */
export class Trace {
  /** Stands still while paused. */
  readonly entries = signal<readonly Entry[]>([]);
  readonly isLive = signal(false);
  readonly isPaused = signal(false);
  /** How many messages have come since the pause. */
  readonly waiting = signal(0);
  readonly problem = signal<Phrase | undefined>(undefined);
  readonly #access: Access;
  readonly #capture = new Capture();
  #query = "";
  #unseen = 0;
  #drawing: ReturnType<typeof setTimeout> | undefined;

  constructor(access: Access) {
    this.#access = access;
  }

  /** Until the function that it gives is called. What came under another filter is dropped. */
  follow(query: string): () => void {
    if (query !== this.#query) this.clear();
    this.#query = query;
    this.problem.value = undefined;
    const stop = new AbortController();
    void this.#keepReading(query, stop.signal);
    return () => {
      stop.abort();
      this.isLive.value = false;
    };
  }

  pause(isPaused: boolean): void {
    this.isPaused.value = isPaused;
    this.#draw();
  }

  clear(): void {
    this.#capture.clear();
    this.pause(false);
  }

  async #keepReading(query: string, stop: AbortSignal): Promise<void> {
    while (!stop.aborted) {
      const failure = await this.#read(query, stop).catch(() => ({ status: 0, cause: "" }));
      if (stop.aborted) return;
      this.isLive.value = false;
      this.problem.value = failure && phraseFor(failure);
      if (failure?.status === 400) return;
      if (failure?.status === 401 || failure?.status === 403) await this.#access.check();
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }

  async #read(query: string, stop: AbortSignal): Promise<{ status: number; cause: string } | undefined> {
    const silence = new AbortController();
    const response = await fetch(`/api/admin/trace${query}`, {
      headers: { Authorization: `Bearer ${this.#access.token}` },
      signal: AbortSignal.any([stop, silence.signal]),
    });
    if (!response.ok) return { status: response.status, cause: ((await response.json()) as ErrorResponse).error };
    const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = ""; ;) {
      const patience = setTimeout(() => silence.abort(), SILENCE_MS);
      const chunk = await reader?.read().finally(() => clearTimeout(patience));
      if (chunk?.value === undefined || stop.aborted) return undefined;
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) this.#take(JSON.parse(line) as TraceEvent);
    }
  }

  #take(event: TraceEvent): void {
    this.#capture.add(event);
    if (event.type === "message") this.#unseen++;
    if (event.type === "started") [this.isLive.value, this.problem.value] = [true, undefined];
    this.#drawing ??= setTimeout(() => this.#draw(), DRAW_MS);
  }

  #draw(): void {
    clearTimeout(this.#drawing);
    this.#drawing = undefined;
    if (!this.isPaused.peek()) [this.entries.value, this.#unseen] = [this.#capture.entries, 0];
    this.waiting.value = this.#unseen;
  }
}
