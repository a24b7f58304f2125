import { signal } from "@preact/signals";
import type { GuestLinksResponse, NewGuestLinkResponse } from "../../server/web/contract.ts";
import type { Api } from "../account/api.ts";
import type { Phrase } from "../text/index.ts";
import { problemWith } from "./directory.ts";

/** One room's guest links, for its moderator. */
export class GuestLinks {
  readonly list = signal<GuestLinksResponse | undefined>(undefined);
  /** The last one made here. The server cannot tell its address again. */
  readonly fresh = signal<{ readonly id: string; readonly address: string } | undefined>(undefined);
  readonly problem = signal<Phrase | undefined>(undefined);
  readonly #api: Api;
  readonly #path: string;

  constructor(api: Api, room: string) {
    this.#api = api;
    this.#path = `rooms/${encodeURIComponent(room)}/guest-links`;
    void this.#load();
  }

  async make(lifetime: number, label: string): Promise<void> {
    const made = await this.#api.request<NewGuestLinkResponse>("POST", this.#path, { lifetime, label });
    this.problem.value = problemWith(made);
    if (!made.ok) return;
    this.fresh.value = { id: made.value.id, address: location.origin + made.value.path };
    await this.#load();
  }

  async revoke(id: string): Promise<void> {
    const outcome = await this.#api.request("DELETE", `${this.#path}/${id}`);
    const isGone = outcome.ok || outcome.status === 404;
    this.problem.value = isGone ? undefined : problemWith(outcome);
    if (isGone && this.fresh.peek()?.id === id) this.fresh.value = undefined;
    await this.#load();
  }

  async #load(): Promise<void> {
    const list = await this.#api.request<GuestLinksResponse>("GET", this.#path);
    if (list.ok) this.list.value = list.value;
    else this.problem.value = problemWith(list);
  }
}
