// The compiler writes plain files, and `npx moim` in a checkout needs the entry point to be executable.
import { chmodSync } from "node:fs";

chmodSync("dist/server/main.js", 0o755);
