import type { JSX } from "preact";
import { Account } from "../state/account.ts";
import { Splash } from "./parts/splash.tsx";
import { Shell } from "./shell.tsx";
import { SignIn } from "./sign-in.tsx";

function App({ account }: { account: Account }): JSX.Element {
  const state = account.state.value;
  if (state.kind === "signed-in") return <Shell client={state.client} signOut={() => void account.signOut()} />;
  if (state.kind === "signed-out") return <SignIn account={account} why={state.why} />;
  return <Splash isUnreachable={state.isUnreachable} />;
}

export function appPage(): JSX.Element {
  return <App account={new Account()} />;
}
