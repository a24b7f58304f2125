import { render } from "preact";
import { Account } from "./state/account.ts";
import { applyAppearance } from "./state/appearance.ts";
import { Visit } from "./state/guest/visit.ts";
import { guestTokenIn } from "./state/place.ts";
import { App } from "./views/app.tsx";
import { GuestPage } from "./views/guest/guest-page.tsx";
import "./styles/index.css";

const root = document.getElementById("app");

if (!isSecureContext && location.protocol === "http:") {
  // Browsers give no microphone to such a page, and a password must not cross it. HTTPS is on the same port.
  location.replace(`https://${location.hostname}:${location.port || 80}${location.href.slice(location.origin.length)}`);
} else if (root !== null) {
  applyAppearance();
  const link = guestTokenIn(location.pathname);
  render(link === undefined ? <App account={new Account()} /> : <GuestPage visit={new Visit(link)} />, root);
}
