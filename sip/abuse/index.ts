// Guards against guessing, floods and overload. Each is bounded, and takes its clock from the caller.
export { Capacity } from "./capacity.ts";
export { claimsDialog, Gate } from "./gate.ts";
export type { Claimant } from "./known-places.ts";
export { PasswordGuard } from "./password-guard.ts";
export { Recent } from "./recent.ts";
export { sameSecret } from "./same-secret.ts";
export { Shares } from "./shares.ts";
export { networkOf, sourceOf } from "./source.ts";
export { Sweeper, type Lapsing } from "./sweeper.ts";
export { Throttle, type ThrottleLimits } from "./throttle.ts";
