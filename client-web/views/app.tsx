import type { JSX } from "preact";
import type { Account } from "../state/account.ts";
import { text } from "../state/appearance.ts";
import { Brand } from "./parts/brand.tsx";
import { Shell } from "./shell.tsx";
import { SignIn } from "./sign-in.tsx";

export function App({ account }: { account: Account }): JSX.Element {
  const state = account.state.value;
  if (state.kind === "signed-in") return <Shell client={state.client} signOut={() => void account.signOut()} />;
  if (state.kind === "signed-out") return <SignIn account={account} why={state.why} />;
  return (
    <main class="splash">
      <h1>
        <Brand />
      </h1>
      <p role="status">{state.isUnreachable ? text.value.reconnecting : text.value.connecting}</p>
    </main>
  );
}
