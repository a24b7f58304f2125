import { signal } from "@preact/signals";
import type { PasswordResponse, SessionResponse } from "../../../server/web/contract.ts";
import { Api, signIn, type Outcome } from "../../account/api.ts";
import { currentToken, forgetToken, keepToken, takeLinkToken } from "../../account/token.ts";
import type { Phrase } from "../../text/index.ts";

export type AccessState =
  | { readonly kind: "opening"; readonly isUnreachable: boolean }
  | { readonly kind: "signed-out"; readonly why?: Phrase }
  | { readonly kind: "signed-in"; readonly user: SessionResponse["user"] };

const RETRY_MS = 2000;

export function phraseFor({ status, cause }: { status: number; cause: string }): Phrase {
  return (text) => (status === 0 ? text.unreachable : text.refused(cause));
}

/** Who is signed in to this tab, with the web client's token. */
export class Access {
  readonly state = signal<AccessState>({ kind: "opening", isUnreachable: false });
  #api: Api | undefined;
  #isRenewing = false;

  constructor() {
    const token = currentToken();
    if (token === undefined) this.state.value = { kind: "signed-out" };
    else void this.#open(token);
    addEventListener("hashchange", () => takeLinkToken() && location.reload());
  }

  get token(): string {
    return this.#api?.token ?? "";
  }

  /** `path` is under `/api/admin/`. */
  async request<T>(method: string, path: string, body?: object): Promise<Outcome<T>> {
    const outcome = await this.#api?.request<T>(method, `admin/${path}`, body);
    if (outcome?.ok === false && outcome.status === 403) void this.check();
    return outcome ?? { ok: false, status: 401, cause: "" };
  }

  /** Gives what went wrong, if anything did. */
  async signIn(username: string, password: string): Promise<Phrase | undefined> {
    const outcome = await signIn({ username, password });
    if (outcome.ok) {
      keepToken(outcome.value.token);
      await this.#open(outcome.value.token);
      return undefined;
    }
    if (outcome.status === 401) return (text) => text.wrongPassword;
    return outcome.status === 429 ? (text) => text.tooManyAttempts : phraseFor(outcome);
  }

  async signOut(): Promise<void> {
    const api = this.#api;
    this.#close(undefined);
    await api?.signOut();
  }

  /** Leaves the token good, since the web client in another tab may be using it. */
  forget(): void {
    this.#close(undefined);
  }

  /** Changing one's own password ends this sign-in, so another is made with the new one. */
  async changePassword(name: string, password: string | undefined, isOwn: boolean): Promise<Outcome<PasswordResponse>> {
    this.#isRenewing = isOwn;
    const path = `users/${encodeURIComponent(name)}/password`;
    const outcome = await this.request<PasswordResponse>("POST", path, { password });
    if (isOwn && outcome.ok) await this.signIn(name, password ?? outcome.value.password ?? "");
    this.#isRenewing = false;
    return outcome;
  }

  /** Asks the server again whether this is an admin. */
  async check(): Promise<void> {
    const api = this.#api;
    const session = await api?.session();
    if (session === undefined || api !== this.#api) return;
    if (session.ok) this.state.value = { kind: "signed-in", user: session.value.user };
    else if (this.state.peek().kind !== "signed-in") {
      this.state.value = { kind: "opening", isUnreachable: true };
      setTimeout(() => void this.check(), RETRY_MS);
    }
  }

  #open(token: string): Promise<void> {
    const api: Api = new Api(token, () => {
      if (api === this.#api && !this.#isRenewing) this.#close((text) => text.signedOut);
    });
    this.#api = api;
    return this.check();
  }

  #close(why: Phrase | undefined): void {
    forgetToken(this.token);
    this.#api = undefined;
    this.state.value = { kind: "signed-out", why };
  }
}
