import { parsePairs, Refusal, splitOutside } from "../../sip/index.ts";
import { featureTagOf, type FeatureSet } from "./feature-set.ts";
import { readFeatureValues, type FeatureValue } from "./feature-value.ts";

/** One value of Accept-Contact or Reject-Contact (RFC 3841 §7.2.1). */
export interface Predicate {
  readonly features: FeatureSet;
  readonly require: boolean;
  readonly explicit: boolean;
  /** Its feature parameters as written, for explanations. */
  readonly text: string;
}

/** Reads an `ac-value` or `rc-value` (RFC 3841 §10). */
export function readPredicate(header: "Accept-Contact" | "Reject-Contact", value: string): Predicate | Refusal {
  const [star, ...pairs] = splitOutside(value, ";");
  if (star !== "*") return new Refusal(400, `${header} must begin with *`);
  // RFC 4596 §3.19 itself ends a value with a semicolon.
  if (pairs.at(-1) === "") pairs.pop();
  const parameters = parsePairs(pairs);
  if (parameters === undefined) return new Refusal(400, `Malformed parameter in ${header}`);
  if (parameters.size < pairs.length) return new Refusal(400, `${header} repeats a parameter`);

  const features = new Map<string, readonly FeatureValue[]>();
  const terms: string[] = [];
  for (const [name, written] of parameters) {
    const tag = featureTagOf(name);
    if (tag === undefined) continue;
    if (features.has(tag)) return new Refusal(400, `${header} repeats the feature ${tag}`);
    const values = readFeatureValues(written);
    if (values === undefined) return new Refusal(400, `Malformed value of ${name} in ${header}`);
    features.set(tag, values);
    terms.push(written === "" ? name : `${name}=${written}`);
  }
  const text = terms.join(";") || "*";
  return { features, require: parameters.get("require") === "", explicit: parameters.get("explicit") === "", text };
}
