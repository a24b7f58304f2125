import {
  contentOf,
  parseSipUri,
  PRES_RULES_TYPE,
  randomToken,
  readPresRules,
  Refusal,
  SUB_HANDLINGS,
  type Domain,
  type ListLimits,
  type ParsedRequest,
  type PresRule,
  type ServerTransaction,
  type SubHandling,
} from "../sip/index.ts";
import type { Privacy, PrivacyChange } from "./privacy.ts";

/** The Event of a PUBLISH that changes its sender's privacy. */
export const RULES_EVENT = "pres-rules";

export interface RulesContext {
  readonly domain: Domain;
  readonly privacy: Privacy;
  readonly limits: ListLimits;
}

/** A rule to itself for each watcher. */
const ELEMENTS_PER_WATCHER = 8;

/** Of several rules for the same watchers, the one that grants most holds (RFC 5025 §3.2.1). */
function most(a: SubHandling | undefined, b: SubHandling | undefined): SubHandling | undefined {
  return SUB_HANDLINGS.findLast((handling) => handling === a || handling === b);
}

function changeOf(presRules: readonly PresRule[], domain: Domain): PrivacyChange | Refusal {
  const nameIn = (uri: string): string | undefined => domain.nameIn(parseSipUri(uri.replace(/^pres:/i, "sip:")));
  const rules = new Map<string, SubHandling | undefined>();
  let fallback: SubHandling | undefined;
  for (const { handling, ones, manies } of presRules) {
    const ours = manies.filter((many) => many.domain === undefined || nameIn(`sip:any@${many.domain}`) !== undefined);
    if (ours.length > 0) fallback = most(fallback, handling);
    const named = ones.map((uri) => ({ uri, given: handling }));
    const excepted = ours.flatMap(({ except }) => except).map((uri) => ({ uri, given: "block" as const }));
    for (const { uri, given } of [...named, ...excepted]) {
      const name = nameIn(uri);
      if (name === undefined) return new Refusal(400, `Each id must be the address of a user of ${domain.name}`);
      rules.set(name, most(rules.get(name), given));
    }
  }
  return { default: fallback, rules };
}

function readRules(request: ParsedRequest, { domain, limits }: RulesContext): PrivacyChange | Refusal {
  const content = contentOf(request, [PRES_RULES_TYPE], limits.maxMessageBytes);
  if (content instanceof Refusal) return content;
  if (content === undefined) return new Refusal(400, `A PUBLISH of ${RULES_EVENT} needs a body`);
  const rules = readPresRules(content.data, {
    charset: content.charset,
    maxDepth: limits.maxXmlDepth,
    maxElements: ELEMENTS_PER_WATCHER * (limits.maxListEntries + 2),
  });
  return rules.ok ? changeOf(rules.value, domain) : new Refusal(400, rules.cause);
}

/** The rules are kept for good. No publication is left to refresh, which the expiry of 0 says. */
export async function publishRules(transaction: ServerTransaction, user: string, context: RulesContext): Promise<void> {
  const change = readRules(transaction.request, context);
  const refusal = change instanceof Refusal ? change : await context.privacy.change(user, change);
  if (refusal !== undefined) return transaction.refuse(refusal);
  transaction.reply(200, [
    ["SIP-ETag", randomToken()],
    ["Expires", "0"],
  ]);
}
