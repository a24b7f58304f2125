import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Account } from "../state/account.ts";
import { text } from "../state/appearance.ts";
import type { Phrase } from "../text/index.ts";
import { Brand } from "./parts/brand.tsx";
import { Languages } from "./parts/languages.tsx";
import { Problem } from "./parts/problem.tsx";

export function SignIn({ account, why }: { account: Pick<Account, "signIn">; why: Phrase | undefined }): JSX.Element {
  const t = text.value;
  const problem = useSignal(why);
  const isBusy = useSignal(false);
  const username = useRef<HTMLInputElement>(null);
  const password = useRef<HTMLInputElement>(null);
  useEffect(() => username.current?.focus(), []);

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    if (isBusy.value) return;
    isBusy.value = true;
    problem.value = undefined;
    problem.value = await account.signIn(username.current?.value ?? "", password.current?.value ?? "");
    isBusy.value = false;
    password.current?.select();
  }

  return (
    <main class="sign-in">
      <form class="sign-in-card" method="post" onSubmit={(event) => void submit(event)}>
        <h1>
          <Brand />
        </h1>
        <p class="quiet">{t.tagline}</p>
        <label class="field">
          {t.username}
          <input
            ref={username}
            name="username"
            autocomplete="username"
            autocapitalize="none"
            spellcheck={false}
            required
          />
        </label>
        <label class="field">
          {t.password}
          <input ref={password} name="password" type="password" autocomplete="current-password" required />
        </label>
        {problem.value && <Problem>{problem.value(t)}</Problem>}
        <button class="button primary large" aria-disabled={isBusy.value}>
          {t.signIn}
        </button>
      </form>
      <Languages />
    </main>
  );
}
