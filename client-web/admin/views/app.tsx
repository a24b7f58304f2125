import { ShieldAlert } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import { Brand } from "../../views/parts/brand.tsx";
import { SignIn } from "../../views/sign-in.tsx";
import type { Access } from "../state/access.ts";
import { words } from "../text/index.ts";
import { Frame } from "./frame.tsx";

export function App({ access }: { access: Access }): JSX.Element {
  const [state, t, w] = [access.state.value, text.value, words.value];
  useEffect(() => void (document.title = w.title), [w]);
  if (state.kind === "signed-in" && state.user.admin) return <Frame access={access} self={state.user.name} />;
  if (state.kind === "signed-out") return <SignIn account={access} why={state.why} />;
  return (
    <main class="splash">
      <h1>
        <Brand />
      </h1>
      {state.kind === "opening" ? (
        <p role="status">{state.isUnreachable ? t.reconnecting : t.connecting}</p>
      ) : (
        <div class="empty turned-away" role="alert">
          <ShieldAlert />
          <strong>{w.notAdmin}</strong>
          {w.notAdminHint(state.user.name)}
          <div class="buttons">
            <a class="button primary" href="/">
              {w.openMoim}
            </a>
            <button class="button" onClick={() => access.forget()}>
              {w.otherAccount}
            </button>
          </div>
        </div>
      )}
    </main>
  );
}
