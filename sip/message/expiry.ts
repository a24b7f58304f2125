import { parseSeconds } from "./grammar.ts";
import type { Headers } from "./headers.ts";
import { Refusal } from "./response.ts";

/** In seconds. */
export interface ExpiryLimits {
  readonly min: number;
  readonly max: number;
  readonly default: number;
}

/** The Expires header, or the default. */
export function requestedExpiry(headers: Headers, limits: ExpiryLimits): number | Refusal {
  const stated = headers.get("expires");
  if (stated === undefined) return limits.default;
  return parseSeconds(stated) ?? new Refusal(400, "Malformed Expires header");
}

/** We may shorten an interval but never lengthen it, and may call it too brief only under an hour (RFC 3261 §10.3). */
export function grantExpiry(requested: number | Refusal, limits: ExpiryLimits): number | Refusal {
  if (requested instanceof Refusal) return requested;
  if (requested > 0 && requested < Math.min(limits.min, 3600)) {
    return new Refusal(423, undefined, [["Min-Expires", String(limits.min)]]);
  }
  return Math.min(requested, limits.max);
}

/** Whole seconds until a moment, rounded up so that only what has lapsed shows 0. */
export function secondsUntil(moment: number, now: number): number {
  return Math.max(0, Math.ceil((moment - now) / 1000));
}
