// Runs `npm ci` when node_modules is missing or older than the lock file.
import { execSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";

const installed = "node_modules/.package-lock.json";
const SAME_INSTALL_MS = 2000;

if (!existsSync(installed) || statSync("package-lock.json").mtimeMs > statSync(installed).mtimeMs + SAME_INSTALL_MS) {
  execSync("npm ci --include=dev --no-audit --no-fund --loglevel=error", { stdio: "inherit" });
}
