import { render, type JSX } from "preact";
import { applyAppearance } from "./state/appearance.ts";
import { guestTokenIn } from "./state/place.ts";
import "./styles/index.css";

/** A guest loads only what a guest can use. */
async function pageAt(path: string): Promise<JSX.Element> {
  const link = guestTokenIn(path);
  return link === undefined
    ? (await import("./views/app.tsx")).appPage()
    : (await import("./views/guest/guest-page.tsx")).guestPage(link);
}

const root = document.getElementById("app");

if (!isSecureContext && location.protocol === "http:") {
  // Browsers give no microphone to such a page, and a password must not cross it. HTTPS is on the same port.
  location.replace(`https://${location.hostname}:${location.port || 80}${location.href.slice(location.origin.length)}`);
} else if (root !== null) {
  applyAppearance();
  void pageAt(location.pathname).then((page) => render(page, root));
}
