// What keeps rules from being saved: entries that cannot be read, and forwards that could only fail.
import type { Phrase } from "../text/index.ts";
import { entriesIn, partyIn, targetIn } from "./party.ts";
import type { Condition, Owner, Rules } from "./rules.ts";

export type Field = `condition-${number}` | `action-${number}` | "busy" | "noAnswer" | "blocked";

/** What the server has said of where calls may be forwarded. */
export interface Reach {
  readonly mayCallOut: boolean;
  /** Names and numbers that are neither a user nor a standing room. */
  readonly strangers: ReadonlySet<string>;
}

/** Each field that forwards, with what it holds. */
export function forwardsIn({ incoming, busy, noAnswer }: Rules): [Field, string][] {
  const forwards: [Field, string][] = [];
  for (const [index, { action }] of incoming.entries()) {
    if (action.kind === "forward") forwards.push([`action-${index}`, action.to]);
  }
  if (busy !== undefined) forwards.push(["busy", busy.to]);
  if (noAnswer !== undefined) forwards.push(["noAnswer", noAnswer.to]);
  return forwards;
}

function forwardFault(to: string, { user, domain }: Owner, { mayCallOut, strangers }: Reach): Phrase | undefined {
  const target = targetIn(to, domain);
  if (target === undefined) return ({ rules }) => rules.faults.target;
  const { kind, value } = target;
  if (value === user) return ({ rules }) => rules.faults.self;
  if (kind !== "address" && !strangers.has(value)) return undefined;
  if (kind === "name") return ({ rules }) => rules.faults.stranger(value);
  return mayCallOut ? undefined : ({ rules }) => rules.faults.outside;
}

function listFault(list: string, { domain }: Owner): Phrase | undefined {
  const bad = entriesIn(list).find((entry) => partyIn(entry, domain) === undefined);
  return bad === undefined ? undefined : ({ rules }) => rules.faults.entry(bad);
}

function conditionFault(condition: Condition, owner: Owner): Phrase | undefined {
  switch (condition.kind) {
    case "always":
      return undefined;
    case "caller":
      if (entriesIn(condition.callers).length === 0) return ({ rules }) => rules.faults.noCallers;
      return listFault(condition.callers, owner);
    case "subject":
      return condition.words.trim() === "" ? ({ rules }) => rules.faults.noWords : undefined;
    default:
      if (condition.days.length === 0) return ({ rules }) => rules.faults.noDays;
      if ([condition.start, condition.end].every((time) => /^\d\d:\d\d$/.test(time))) return undefined;
      return ({ rules }) => rules.faults.noTimes;
  }
}

export function faultsIn(rules: Rules, owner: Owner, reach: Reach): ReadonlyMap<Field, Phrase> {
  const faults = new Map<Field, Phrase>();
  const note = (field: Field, fault: Phrase | undefined): unknown => fault && faults.set(field, fault);
  rules.incoming.forEach(({ condition }, index) => note(`condition-${index}`, conditionFault(condition, owner)));
  for (const [field, to] of forwardsIn(rules)) note(field, forwardFault(to, owner, reach));
  note("blocked", listFault(rules.blocked, owner));
  return faults;
}
