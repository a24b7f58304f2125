import { createRequire } from "node:module";

export const { version: VERSION } = createRequire(import.meta.url)("moim/package.json") as { version: string };
