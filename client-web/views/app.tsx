import type { JSX } from "preact";
import type { Account } from "../state/account.ts";
import { Splash } from "./parts/splash.tsx";
import { Shell } from "./shell.tsx";
import { SignIn } from "./sign-in.tsx";

export function App({ account }: { account: Account }): JSX.Element {
  const state = account.state.value;
  if (state.kind === "signed-in") return <Shell client={state.client} signOut={() => void account.signOut()} />;
  if (state.kind === "signed-out") return <SignIn account={account} why={state.why} />;
  return <Splash isUnreachable={state.isUnreachable} />;
}
