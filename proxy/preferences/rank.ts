import type { Preferences } from "./preferences.ts";
import { judge } from "./score.ts";

export interface Candidate {
  /** The Contact's parameters, each with its semicolon. */
  readonly parameters: string;
  readonly q?: number;
  /** As `codecsIn` gives them. Absent if the device has not said. */
  readonly codecs?: readonly string[];
}

export interface Ranked<T> {
  readonly candidate: T;
  readonly q: number;
  readonly qa: number;
  /** Unknown unless both sides list their codecs. Only `false` moves a candidate to the end. */
  readonly sharesCodec: boolean | undefined;
  readonly why: string;
}

export interface Dropped<T> {
  readonly candidate: T;
  readonly why: string;
}

export interface Ranking<T> {
  readonly ranked: Ranked<T>[];
  readonly dropped: Dropped<T>[];
}

function place<T extends Candidate>(preferences: Preferences, candidate: T, qa: number, why: string): Ranked<T> {
  const { q = 1, codecs } = candidate;
  const shared = codecs && preferences.codecs()?.filter((codec) => codecs.includes(codec));
  if (shared === undefined) return { candidate, q, qa, sharesCodec: undefined, why };
  const note = shared.length > 0 ? `shares ${shared.join(", ")}` : "goes last because it shares no codec";
  return { candidate, q, qa, sharesCodec: shared.length > 0, why: `${why}; ${note} with the offer` };
}

function inOrder<T>(a: Ranked<T>, b: Ranked<T>): number {
  return Number(a.sharesCodec === false) - Number(b.sharesCodec === false) || b.q - a.q || b.qa - a.qa;
}

/** Orders by q and then Qa (RFC 3841 §7.2.4), and moves the devices that share no codec with the offer to the end. */
export function rank<T extends Candidate>(preferences: Preferences, candidates: readonly T[]): Ranking<T> {
  const ranked: Ranked<T>[] = [];
  const dropped: Dropped<T>[] = [];
  for (const candidate of candidates) {
    const { qa, why } = judge(preferences, candidate.parameters);
    if (qa === undefined) dropped.push({ candidate, why });
    else ranked.push(place(preferences, candidate, qa, why));
  }
  if (ranked.length === 0 && preferences.implicit) {
    // A device's own 405 or 489 tells the caller more than our 480 would.
    for (const { candidate, why } of dropped.splice(0)) {
      ranked.push(place(preferences, candidate, 1, `${why}, but is tried because no device matches`));
    }
  }
  return { ranked: ranked.sort(inOrder), dropped };
}
