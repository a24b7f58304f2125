import { lacks } from "./programs.ts";

/** Set by `test/support/isolated`, which `npm test` and `npm run conformance` go through. */
export const isIsolated = process.env.MOIM_ISOLATED === "1";

/** For `describe.runIf(needsIsolation())`, around whatever could send a packet off the machine. */
export function needsIsolation(): boolean {
  return isIsolated || lacks("a private network namespace (run it through test/support/isolated)");
}
