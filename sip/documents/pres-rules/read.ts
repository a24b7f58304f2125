import { failure, success, type Result } from "../../result.ts";
import { childNamed, childrenNamed, childText, xs, type XmlElement, type XmlOptions } from "../../xml/index.ts";
import { readRoot } from "../root.ts";

export const PRES_RULES_TYPE = "application/auth-policy+xml";

const COMMON_POLICY = "urn:ietf:params:xml:ns:common-policy";
const PRES_RULES = "urn:ietf:params:xml:ns:pres-rules";

/** From the least that is granted to the most (RFC 5025 §3.2.1). */
export const SUB_HANDLINGS = ["block", "confirm", "polite-block", "allow"] as const;
export type SubHandling = (typeof SUB_HANDLINGS)[number];

export interface PresRule {
  readonly handling: SubHandling | undefined;
  /** The URIs of the watchers that it names. */
  readonly ones: readonly string[];
  /** Everyone, or everyone of a domain, but for some URIs. */
  readonly manies: readonly { readonly domain: string | undefined; readonly except: readonly string[] }[];
}

const idsOf = (elements: XmlElement[]): string[] => elements.map(({ attributes }) => attributes.id?.trim() ?? "");

/** What would grant more than its author meant if it were ignored is refused. */
function ruleOf(rule: XmlElement): Result<PresRule> {
  const [identity, another] = childNamed(rule, "conditions")?.children ?? [];
  if (another !== undefined || (identity !== undefined && identity.name !== "identity")) {
    return failure("The only condition that a rule may have is one identity");
  }
  const transformations = childNamed(rule, "transformations");
  if (transformations?.children.length && !childNamed(transformations, "provide-all-attributes", PRES_RULES)) {
    return failure("Presence is shown whole: leave transformations out, or use provide-all-attributes");
  }
  const stated = childText(childNamed(rule, "actions"), "sub-handling", PRES_RULES);
  const handling = xs.oneOf(SUB_HANDLINGS, stated);
  if (stated !== undefined && handling === undefined) {
    return failure(`sub-handling must be one of ${SUB_HANDLINGS.join(", ")}`);
  }
  if (identity === undefined) return success({ handling, ones: [], manies: [{ domain: undefined, except: [] }] });
  const manies = childrenNamed(identity, "many").map((many) => ({
    domain: many.attributes.domain,
    except: idsOf(childrenNamed(many, "except")),
  }));
  return success({ handling, ones: idsOf(childrenNamed(identity, "one")), manies });
}

/** The part of presence authorization rules (RFC 5025) that says how each watcher's subscription is handled. */
export function readPresRules(body: Uint8Array, options: XmlOptions = {}): Result<PresRule[]> {
  const root = readRoot(body, options, "ruleset", COMMON_POLICY);
  if (!root.ok) return root;
  const rules: PresRule[] = [];
  for (const source of childrenNamed(root.value, "rule")) {
    const rule = ruleOf(source);
    if (!rule.ok) return rule;
    rules.push(rule.value);
  }
  return success(rules);
}
