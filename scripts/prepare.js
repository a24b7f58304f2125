// npm runs this for `npm pack`, for an installation from a git URL (twice), and after installing in a checkout.
import { execSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";

const { npm_command: command, INIT_CWD: startedIn } = process.env;
const inCheckout = startedIn === process.cwd();

// npm would link the global name to its temporary clone, and then delete the clone.
const isSet = (flag) => process.env[`npm_config_${flag}`] === "true";
if (process.env["_PACOTE_NO_PREPARE_"] && isSet("global") && !isSet("install_links")) {
  console.error("To install Moim globally from a git URL, add --install-links.");
  process.exit(1);
}

function npm(words) {
  // Standard output belongs to `npm pack`, and the flags of an outer `npm install --global` must not carry over.
  execSync(`npm ${words} --global=false --location=project --dry-run=false`, { stdio: ["ignore", 2, 2] });
}

// The compiler leaves the output of deleted sources behind.
if (inCheckout && (command === "pack" || command === "publish")) rmSync("dist", { recursive: true, force: true });

// In a checkout, whatever follows `npm ci` builds for itself.
if (!(inCheckout && command === "ci") && !existsSync("dist/client-web/index.html")) {
  if (!existsSync("node_modules/vite")) npm("ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error");
  npm("run --silent build");
}
