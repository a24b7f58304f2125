import { capabilitiesIn, hasBaseTag, matches, undeclaredTags, type FeatureSet } from "./feature-set.ts";
import type { Predicate } from "./predicate.ts";
import type { Preferences } from "./preferences.ts";

/** A contact's caller preference Qa, or none if it is dropped, and the reason. */
export interface Verdict {
  readonly qa: number | undefined;
  readonly why: string;
}

const IMMUNE: Verdict = { qa: 1, why: "declares no features, so preferences do not apply" };
const NOT_REJECTED: Verdict = { qa: 1, why: "declares nothing that the caller rejects" };

/** Equal means must compare equal, whatever order their terms were added in. */
const PRECISION = 1e9;

function scoreAgainst(accept: readonly Predicate[], declared: FeatureSet): Verdict {
  const scores: number[] = [];
  const notes: string[] = [];
  for (const { features, require, explicit, text } of accept) {
    if (!matches(features, declared)) {
      if (require) return { qa: undefined, why: `does not match ${text}, which is required` };
      notes.push(`does not match ${text}`);
      continue;
    }
    const missing = undeclaredTags(features, declared);
    if (missing.length === 0) {
      scores.push(1);
      notes.push(`matches ${text}`);
      continue;
    }
    const silence = `does not declare ${missing.join(" or ")}`;
    if (explicit && require) return { qa: undefined, why: `${silence}, which is required explicitly` };
    scores.push(explicit ? 0 : 1 - missing.length / features.size);
    notes.push(missing.length === features.size ? silence : `partly matches ${text} but ${silence}`);
  }
  // The RFC leaves the mean of no scores open. A contact that matches nothing is the least wanted.
  const mean = scores.reduce((sum, score) => sum + score, 0) / Math.max(scores.length, 1);
  return { qa: Math.round(mean * PRECISION) / PRECISION, why: notes.join(", ") };
}

/** RFC 3841 §7.2.4, for one contact. */
export function judge({ accept, reject, implicit }: Preferences, contactParameters: string): Verdict {
  if (contactParameters === "") return IMMUNE;
  const declared = capabilitiesIn(contactParameters);
  // Most phones register `+sip.instance` and no capability. Scoring them 0 for it would keep them from ringing
  // along with a phone that registers nothing, on calls whose caller has asked for nothing.
  if (implicit ? !hasBaseTag(declared) : declared.size === 0) return IMMUNE;
  const rejecting = reject.find(
    ({ features }) => undeclaredTags(features, declared).length === 0 && matches(features, declared),
  );
  if (rejecting !== undefined) return { qa: undefined, why: `matches ${rejecting.text}, which the caller rejects` };
  return accept.length === 0 ? NOT_REJECTED : scoreAgainst(accept, declared);
}
