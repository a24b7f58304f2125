import { render } from "preact";
import { applyAppearance } from "../state/appearance.ts";
import { Access } from "./state/access.ts";
import { App } from "./views/app.tsx";
import "../styles/index.css";
import "./styles/cluster.css";
import "./styles/frame.css";
import "./styles/tables.css";
import "./styles/trace.css";

const root = document.getElementById("app");

if (!isSecureContext && location.protocol === "http:") {
  // A password must not cross such a page. HTTPS is on the same port.
  location.replace(`https://${location.hostname}:${location.port || 80}${location.pathname}${location.hash}`);
} else if (root !== null) {
  applyAppearance();
  render(<App access={new Access()} />, root);
}
