import { signal } from "@preact/signals";
import type { RecordingsResponse } from "../../server/web/contract.ts";
import type { Api } from "../account/api.ts";
import type { Phrase } from "../text/index.ts";
import { problemWith } from "./directory.ts";

/** The recordings that the user may have, as far back as they have asked. */
export class Recordings {
  readonly list = signal<RecordingsResponse | undefined>(undefined);
  readonly problem = signal<Phrase | undefined>(undefined);
  readonly #api: Api;

  constructor(api: Api) {
    this.#api = api;
    void this.load();
  }

  /** Without `before` it starts afresh, which also renews the tickets in their addresses. */
  async load(before?: string): Promise<void> {
    const query = before === undefined ? "" : `?before=${encodeURIComponent(before)}`;
    const page = await this.#api.request<RecordingsResponse>("GET", `recordings${query}`);
    this.problem.value = problemWith(page);
    const known = this.list.peek();
    if (!page.ok || (before !== undefined && before !== known?.next)) return;
    const earlier = before === undefined ? [] : (known?.recordings ?? []);
    this.list.value = { ...page.value, recordings: [...earlier, ...page.value.recordings] };
  }

  async remove(id: string): Promise<void> {
    const outcome = await this.#api.request("DELETE", `recordings/${encodeURIComponent(id)}`);
    const [isGone, known] = [outcome.ok || outcome.status === 404, this.list.peek()];
    this.problem.value = isGone ? undefined : problemWith(outcome);
    if (isGone && known) this.list.value = { ...known, recordings: known.recordings.filter((one) => one.id !== id) };
  }
}
