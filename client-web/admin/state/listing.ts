import { signal } from "@preact/signals";
import { useEffect, useMemo } from "preact/hooks";
import type { Paged } from "../../../server/web/contract.ts";
import type { Phrase } from "../../text/index.ts";
import { phraseFor, type Access } from "./access.ts";
import { place, queryOf } from "./place.ts";

const TYPING_MS = 150;

/** One page of one of the server's lists, kept fresh while it is in view. */
export class Listing<Answer extends object> {
  readonly search = signal(place.peek().query.get("q") ?? "");
  readonly answer = signal<Answer | undefined>(undefined);
  readonly problem = signal<Phrase | undefined>(undefined);
  /** The `after` of each page up to this one, the first aside. */
  readonly trail = signal<readonly string[]>([]);
  readonly #access: Access;
  readonly #path: string;
  readonly #interval: number;
  readonly #searchKey: string;
  #asked = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isOpen = true;

  constructor(access: Access, path: string, interval: number, searchKey: string) {
    this.#searchKey = searchKey;
    this.#access = access;
    this.#path = path;
    this.#interval = interval;
  }

  async refresh(): Promise<void> {
    const turn = this.#supersede();
    if (!this.#isOpen) return;
    if (document.hidden && this.answer.peek() !== undefined) return this.#refreshIn(this.#interval);
    const query = queryOf({ [this.#searchKey]: this.search.peek(), after: this.trail.peek().at(-1) });
    const outcome = await this.#access.request<Answer>("GET", this.#path + query);
    if (turn !== this.#asked) return;
    this.problem.value = outcome.ok ? undefined : phraseFor(outcome);
    if (outcome.ok) this.answer.value = outcome.value;
    this.#refreshIn(this.#interval);
  }

  find(text: string): void {
    this.search.value = text;
    this.trail.value = [];
    this.#refreshIn(TYPING_MS);
  }

  turn(this: Listing<Paged>, way: "back" | "on"): void {
    const [trail, next] = [this.trail.peek(), this.answer.peek()?.next];
    if (way === "on" && (next === undefined || next === trail.at(-1))) return;
    this.trail.value = way === "back" ? trail.slice(0, -1) : [...trail, next ?? ""];
    void this.refresh();
  }

  close(): void {
    this.#isOpen = false;
    this.#supersede();
  }

  /** An answer that is still on its way will be ignored. */
  #supersede(): number {
    clearTimeout(this.#timer);
    return ++this.#asked;
  }

  #refreshIn(delay: number): void {
    this.#supersede();
    this.#timer = setTimeout(() => void this.refresh(), delay);
  }
}

export function useListing<Answer extends object>(
  access: Access,
  path: string,
  interval: number,
  searchKey = "q",
): Listing<Answer> {
  const listing = useMemo(
    () => new Listing<Answer>(access, path, interval, searchKey),
    [access, path, interval, searchKey],
  );
  useEffect(() => {
    void listing.refresh();
    return () => listing.close();
  }, [listing]);
  return listing;
}
