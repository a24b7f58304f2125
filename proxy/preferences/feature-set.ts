import { parseParameters } from "../../sip/index.ts";
import { overlap, readFeatureValues, type FeatureValue } from "./feature-value.ts";

/** A predicate of RFC 3840 §5: every tag has one of its values. A base tag goes by its bare name. */
export type FeatureSet = ReadonlyMap<string, readonly FeatureValue[]>;

/** Matching compares every value with every other, so both sides are bounded (RFC 3841 §11). */
export const MOST_FEATURE_VALUES = 256;

const SIP_TREE_TAGS = [
  "actor",
  "application",
  "audio",
  "automata",
  "class",
  "control",
  "data",
  "description",
  "duplex",
  "events",
  "extensions",
  "isfocus",
  "methods",
  "mobility",
  "priority",
  "schemes",
  "text",
  "video",
];
const IETF_TREE_TAGS = ["language", "type"];

/** Each spelling that RFC 3841 §8 decodes to a base tag. */
const BASE_TAGS = new Map([
  ...[...SIP_TREE_TAGS, ...IETF_TREE_TAGS].map((tag) => [tag, tag] as const),
  ...SIP_TREE_TAGS.map((tag) => [`+sip.${tag}`, tag] as const),
  ...IETF_TREE_TAGS.map((tag) => [`+${tag}`, tag] as const),
]);

/** The feature tag that a lower-case parameter name stands for, if it is a feature parameter. */
export function featureTagOf(name: string): string | undefined {
  return BASE_TAGS.get(name) ?? (name.startsWith("+") ? name : undefined);
}

export function hasBaseTag(features: FeatureSet): boolean {
  for (const tag of features.keys()) if (!tag.startsWith("+")) return true;
  return false;
}

/** What a Contact declares (RFC 3841 §7.2.3). A parameter that makes no sense declares nothing. */
export function capabilitiesIn(contactParameters: string): FeatureSet {
  const features = new Map<string, readonly FeatureValue[]>();
  const parameters = parseParameters(contactParameters);
  for (const [name, written] of parameters ?? []) {
    const tag = featureTagOf(name);
    if (tag === undefined) continue;
    const bare = tag.startsWith("+") ? tag.slice(1) : tag;
    if (name !== bare && BASE_TAGS.has(bare) && parameters?.has(bare) === true) continue;
    const values = readFeatureValues(written);
    if (values !== undefined) features.set(tag, values.slice(0, MOST_FEATURE_VALUES));
  }
  return features;
}

/** Whether the two sets overlap. A tag that only one of them names rules nothing out (RFC 3840 appendix A). */
export function matches(wanted: FeatureSet, declared: FeatureSet): boolean {
  for (const [tag, values] of wanted) {
    const offered = declared.get(tag);
    if (offered !== undefined && !values.some((a) => offered.some((b) => overlap(a, b)))) return false;
  }
  return true;
}

export function undeclaredTags(wanted: FeatureSet, declared: FeatureSet): string[] {
  return [...wanted.keys()].filter((tag) => !declared.has(tag));
}
