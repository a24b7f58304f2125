// Each tab has its own token, so that two tabs can be two people. The last sign-in is the default for a new tab.
import { Stored } from "../platform/stored.ts";

const ofTab = new Stored<string>("tab", "token");
const ofBrowser = new Stored<string>("browser", "token");
const SIGNED_OUT = "";

/** The token of a sign-in link, which must stay out of the address bar and the history. */
export function takeLinkToken(): string | undefined {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return undefined;
  history.replaceState(null, "", location.pathname + location.search);
  ofTab.write(token);
  return token;
}

export function currentToken(): string | undefined {
  const token = takeLinkToken() ?? ofTab.read() ?? ofBrowser.read();
  ofTab.write(token);
  return token === SIGNED_OUT ? undefined : token;
}

export function keepToken(token: string): void {
  ofTab.write(token);
  ofBrowser.write(token);
}

/** A reload must not then turn this tab into whoever is signed in to another. */
export function forgetToken(token: string): void {
  ofTab.write(SIGNED_OUT);
  if (ofBrowser.read() === token) ofBrowser.write(undefined);
}
