// Guards against guessing, floods and overload. Each is bounded, and takes its clock from the caller.
export { sameSecret } from "./same-secret.ts";
export { networkOf, sourceOf } from "./source.ts";
export { Throttle, type ThrottleLimits } from "./throttle.ts";
