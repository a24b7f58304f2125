// Rules as CPL (RFC 3880). Only this exact text is read back as rules, so a change here must keep reading the old.
import { element, writeXml, type XmlNode } from "../../sip/documents/index.ts";
import { partiesIn, targetIn, TESTS, uriOf, type Party } from "./party.ts";
import { DAYS, lengthOf, type Action, type Hours, type Owner, type Rule, type Rules } from "./rules.ts";

const NAMESPACE = "urn:ietf:params:xml:ns:cpl";
/** The subaction that rings the owner's devices. */
export const RING = "ring";
const NO_RULE = "no-rule";

function sub(ref: string): XmlNode {
  return element("sub", { ref });
}

function forward(to: string, { domain }: Owner): XmlNode {
  const target = targetIn(to, domain);
  return element("location", { url: target && uriOf(target, domain), clear: "yes" }, element("proxy"));
}

function actionNode(action: Action, owner: Owner): XmlNode {
  if (action.kind === "forward") return forward(action.to, owner);
  return action.kind === "ring" ? sub(RING) : element("reject", { status: "reject" });
}

/** The owner's own address rings their devices in turn by priority, where a `lookup` would ring them all at once. */
function ringNode({ busy, noAnswer }: Rules, owner: Owner): XmlNode | undefined {
  if (busy === undefined && noAnswer === undefined) return undefined;
  const outputs = [
    busy && element("busy", {}, forward(busy.to, owner)),
    ...["noanswer", "failure"].map((name) => noAnswer && element(name, {}, forward(noAnswer.to, owner))),
  ];
  const url = `sip:${owner.user}@${owner.domain}`;
  return element("location", { url }, element("proxy", { timeout: noAnswer?.seconds }, ...outputs));
}

/** One switch for each subfield, each in the `otherwise` of the one before. */
function partySwitch(field: string, parties: readonly Party[], hit: XmlNode, miss?: XmlNode): XmlNode | undefined {
  const subfields = [...new Set(TESTS.map(({ subfield }) => subfield))];
  return subfields.reduceRight((rest, subfield) => {
    const outputs = TESTS.filter((test) => test.subfield === subfield).flatMap(({ kind, operator }) => {
      const values = new Set(parties.filter((party) => party.kind === kind).map(({ value }) => value));
      return [...values].map((value) => element("address", { [operator]: value }, hit));
    });
    if (outputs.length === 0) return rest;
    return element("address-switch", { field, subfield }, ...outputs, rest && element("otherwise", {}, rest));
  }, miss);
}

function timeSwitch(hours: Hours, within: XmlNode, without: XmlNode): XmlNode {
  const days = DAYS.filter((day) => hours.days.includes(day));
  const length = lengthOf(hours);
  // `dtstart` is always a period, so it has to be one of the days. 1 January 2024 was a Monday.
  const date = 20240101 + DAYS.findIndex((day) => day === days[0]);
  const period = {
    dtstart: `${date}T${hours.start.replace(":", "")}00`,
    duration: length === 0 ? "P1D" : `PT${length}M`,
    freq: "weekly",
    byday: days.join(),
  };
  return element(
    "time-switch",
    { tzid: hours.zone },
    element("time", period, within),
    element("otherwise", {}, without),
  );
}

function ruleNode({ condition, action }: Rule, miss: XmlNode, owner: Owner): XmlNode | undefined {
  const hit = actionNode(action, owner);
  switch (condition.kind) {
    case "always":
      return hit;
    case "caller":
      return partySwitch("origin", partiesIn(condition.callers, owner.domain), hit, miss);
    case "subject": {
      const test = element("string", { contains: condition.words.trim() }, hit);
      return element("string-switch", { field: "subject" }, test, element("otherwise", {}, miss));
    }
    case "during":
      return timeSwitch(condition, hit, miss);
    case "outside":
      return timeSwitch(condition, miss, hit);
  }
}

/** Each rule is a subaction that passes on to the next one that is on. A `sub` may only refer back (§8). */
function incomingNodes(rules: Rules, owner: Owner): XmlNode[] {
  const ring = ringNode(rules, owner);
  if (ring === undefined && rules.incoming.length === 0) return [];
  const nodes = [element("subaction", { id: RING }, ring), element("subaction", { id: NO_RULE }, sub(RING))];
  let next = NO_RULE;
  for (const [index, rule] of [...rules.incoming.entries()].reverse()) {
    const id = `rule-${index + 1}${rule.isOn ? "" : "-off"}`;
    nodes.push(element("subaction", { id }, ruleNode(rule, sub(next), owner)));
    if (rule.isOn) next = id;
  }
  return [...nodes, element("incoming", {}, sub(next))];
}

function outgoingNodes({ blocked }: Rules, { domain }: Owner): XmlNode[] {
  const refusal = element("reject", { status: 403, reason: "Blocked by your call rules" });
  const test = partySwitch("destination", partiesIn(blocked, domain), refusal);
  return test === undefined ? [] : [element("outgoing", {}, test)];
}

/** One node a line, since `moim route` explains a script by its line numbers. */
function indented(node: XmlNode, margin = "\n"): XmlNode {
  const children = node.content.filter((child) => typeof child === "object" && "name" in child);
  if (children.length === 0) return node;
  const inner = `${margin}  `;
  return { ...node, content: [children.map((child) => [inner, indented(child, inner)]), margin] };
}

/** For rules that have no faults. Null when they need no script. */
export function writeRules(rules: Rules, owner: Owner): string | null {
  const nodes = [...incomingNodes(rules, owner), ...outgoingNodes(rules, owner)];
  if (nodes.length === 0) return null;
  // The schema has the outgoing action before the incoming one.
  const ordered = nodes.toSorted((a, b) => Number(a.name === "incoming") - Number(b.name === "incoming"));
  return writeXml(indented(element("cpl", { xmlns: NAMESPACE }, ...ordered)));
}
