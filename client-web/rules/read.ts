// The rules behind a script. The reading is a guess, which counts only if writing it gives the script again.
import { childNamed, childrenNamed, readXml, type XmlElement } from "../../sip/documents/index.ts";
import { partyIn, TESTS, textOf } from "./party.ts";
import { DAYS, minutesIn, NO_RULES, timeAt } from "./rules.ts";
import type { Action, Hours, Owner, Rule, Rules } from "./rules.ts";
import { RING, writeRules } from "./write.ts";

type Node = XmlElement | undefined;

function inside(node: Node, output?: string): Node {
  return (output === undefined ? node : childNamed(node, output))?.children[0];
}

function targetOf(location: Node, { domain }: Owner): string {
  const party = partyIn(location?.attributes["url"] ?? "", domain);
  return party === undefined ? "" : textOf(party);
}

function actionOf(node: Node, owner: Owner): Action {
  if (node?.name === "location") return { kind: "forward", to: targetOf(node, owner) };
  return { kind: node?.name === "reject" ? "reject" : "ring" };
}

function entriesOf(node: Node): string[] {
  if (node?.name !== "address-switch") return [];
  const tests = TESTS.filter(({ subfield }) => subfield === node.attributes["subfield"]);
  const own = childrenNamed(node, "address").flatMap(({ attributes }) =>
    tests.flatMap(({ kind, operator }) => {
      const value = attributes[operator];
      return value === undefined ? [] : [textOf({ kind, value })];
    }),
  );
  return [...own, ...entriesOf(inside(node, "otherwise"))];
}

function hoursOf(node: XmlElement, kind: Hours["kind"]): Hours {
  const { dtstart = "", duration = "", byday = "" } = childNamed(node, "time")?.attributes ?? {};
  const start = `${dtstart.slice(9, 11)}:${dtstart.slice(11, 13)}`;
  const end = timeAt(minutesIn(start) + Number(/^PT(\d+)M$/.exec(duration)?.[1] ?? 0));
  return { kind, days: DAYS.filter((day) => byday.includes(day)), start, end, zone: node.attributes["tzid"] ?? "" };
}

function ruleOf(node: Node, owner: Owner): Omit<Rule, "isOn"> {
  const first = inside(inside(node));
  const action = actionOf(first, owner);
  switch (node?.name) {
    case "address-switch":
      return { condition: { kind: "caller", callers: entriesOf(node).join(", ") }, action };
    case "string-switch":
      return { condition: { kind: "subject", words: inside(node)?.attributes["contains"] ?? "" }, action };
    case "time-switch":
      if (first?.name !== "sub" || first.attributes["ref"] === RING)
        return { condition: hoursOf(node, "during"), action };
      return { condition: hoursOf(node, "outside"), action: actionOf(inside(node, "otherwise"), owner) };
    default:
      return { condition: { kind: "always" }, action: actionOf(node, owner) };
  }
}

function rulesOf(root: XmlElement, owner: Owner): Rules {
  const [ring, , ...rules] = childrenNamed(root, "subaction");
  const proxy = inside(inside(ring));
  const [busy, noAnswer] = [inside(proxy, "busy"), inside(proxy, "noanswer")];
  return {
    incoming: rules.toReversed().map((subaction) => ({
      isOn: subaction.attributes["id"]?.endsWith("-off") !== true,
      ...ruleOf(inside(subaction), owner),
    })),
    busy: busy && { to: targetOf(busy, owner) },
    noAnswer: noAnswer && { to: targetOf(noAnswer, owner), seconds: Number(proxy?.attributes["timeout"]) },
    blocked: entriesOf(inside(root, "outgoing")).join(", "),
  };
}

/** Undefined for a script that holds anything that saving the rules would lose, even a comment. */
export function readRules(script: string | null, owner: Owner): Rules | undefined {
  if (script === null) return NO_RULES;
  const root = readXml(new TextEncoder().encode(script));
  if (!root.ok) return undefined;
  const rules = rulesOf(root.value, owner);
  return writeRules(rules, owner)?.trim() === script.trim() ? rules : undefined;
}
