import { render } from "preact";
import { Account } from "./state/account.ts";
import { applyAppearance } from "./state/appearance.ts";
import { App } from "./views/app.tsx";
import "./styles/index.css";

const root = document.getElementById("app");

if (!isSecureContext && location.protocol === "http:") {
  // Browsers give no microphone to such a page, and a password must not cross it. HTTPS is on the same port.
  location.replace(`https://${location.hostname}:${location.port || 80}${location.href.slice(location.origin.length)}`);
} else if (root !== null) {
  applyAppearance();
  render(<App account={new Account()} />, root);
}
