import { signal } from "@preact/signals";
import { Api, signIn } from "../account/api.ts";
import { currentToken, forgetToken, keepToken, takeLinkToken } from "../account/token.ts";
import { tabId } from "../platform/tab.ts";
import { backoff, pause } from "../platform/timers.ts";
import type { Phrase } from "../text/index.ts";
import { Client } from "./client.ts";

export type AccountState =
  | { readonly kind: "opening"; readonly isUnreachable: boolean }
  | { readonly kind: "signed-out"; readonly why?: Phrase }
  | { readonly kind: "signed-in"; readonly client: Client };

/** Signing out does not wait longer than this for the server to take our goodbyes. */
const GOODBYE_MS = 2000;

/** Who is signed in to this tab, if anyone. */
export class Account {
  readonly state = signal<AccountState>({ kind: "opening", isUnreachable: false });
  #api: Api | undefined;

  constructor() {
    const token = currentToken();
    if (token === undefined) this.state.value = { kind: "signed-out" };
    else void this.#open(token);
    // A link that differs from the page only in its fragment loads nothing by itself.
    addEventListener("hashchange", () => takeLinkToken() && location.reload());
    // A page that comes back from the browser's cache has lost its connection and its calls.
    addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
  }

  /** Gives what went wrong, if anything did. */
  async signIn(username: string, password: string): Promise<Phrase | undefined> {
    const outcome = await signIn({ username: username.trim(), password });
    if (outcome.ok) {
      keepToken(outcome.value.token);
      await this.#open(outcome.value.token);
      return undefined;
    }
    if (outcome.status === 401) return (text) => text.wrongPassword;
    if (outcome.status === 429) return (text) => text.tooManyAttempts;
    return (text) => (outcome.status === 0 ? text.unreachable : text.refused(outcome.cause));
  }

  async signOut(): Promise<void> {
    const [state, api] = [this.state.peek(), this.#api];
    if (state.kind !== "signed-in" || api === undefined) return;
    this.#api = undefined;
    forgetToken(api.token);
    await Promise.race([state.client.sayGoodbye(), pause(GOODBYE_MS)]);
    await Promise.race([api.signOut(), pause(GOODBYE_MS)]);
    this.#close(undefined);
  }

  async #open(token: string): Promise<void> {
    const api: Api = new Api(token, () => this.#expired(api));
    this.#api = api;
    for (let failures = 0; ; failures++) {
      const [session, tab] = await Promise.all([api.session(), tabId()]);
      if (api !== this.#api) return;
      if (session.ok) {
        this.state.value = { kind: "signed-in", client: new Client(api, session.value, tab) };
        return;
      }
      this.state.value = { kind: "opening", isUnreachable: true };
      await pause(backoff(failures));
    }
  }

  #expired(api: Api): void {
    if (api !== this.#api) return;
    this.#api = undefined;
    forgetToken(api.token);
    this.#close((text) => text.signedOut);
  }

  #close(why: Phrase | undefined): void {
    const state = this.state.peek();
    if (state.kind === "signed-in") state.client.close();
    this.state.value = { kind: "signed-out", why };
  }
}
