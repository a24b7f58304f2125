import { element, PRES_RULES_TYPE, writeXml, type SubHandling } from "../../sip/documents/index.ts";
import type { Line } from "./line.ts";
import type { Reply } from "./reply.ts";

const POLICY = "urn:ietf:params:xml:ns:common-policy";
const PRES_RULES = "urn:ietf:params:xml:ns:pres-rules";

/** Gives many watchers one handling (RFC 5025 §3.2.1): all of them, or none. Other rules stay as they are. */
export function publishRule(line: Line, users: readonly string[], handling: SubHandling): Promise<Reply> {
  const identities = users.map((user) => element("one", { id: line.uriOf(user).toString() }));
  const conditions = element("conditions", {}, element("identity", {}, ...identities));
  const actions = element("actions", {}, element("sub-handling", { xmlns: PRES_RULES }, handling));
  const ruleset = element("ruleset", { xmlns: POLICY }, element("rule", { id: "rule" }, conditions, actions));
  const content = { type: PRES_RULES_TYPE, text: writeXml(ruleset) };
  return line.request("PUBLISH", line.uriOf(line.identity.user), ["Event: pres-rules"], content);
}
