// Guards against guessing, floods and overload. Each is bounded, and takes its clock from the caller.
export { Gate } from "./gate.ts";
export { PasswordGuard, type Claimant } from "./password-guard.ts";
export { Recent } from "./recent.ts";
export { sameSecret } from "./same-secret.ts";
export { Shares } from "./shares.ts";
export { networkOf, sourceOf } from "./source.ts";
export { Throttle, type ThrottleLimits } from "./throttle.ts";
