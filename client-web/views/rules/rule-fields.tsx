import type { JSX } from "preact";
import { DAYS, type Action, type Condition, type Rule } from "../../rules/rules.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import type { Phrase } from "../../text/index.ts";
import { Select } from "../parts/select.tsx";
import { TargetField, TextField } from "./fields.tsx";
import { browserZone, HoursFields } from "./hours-fields.tsx";

const CONDITIONS: readonly Condition["kind"][] = ["always", "caller", "subject", "during", "outside"];
const ACTIONS: readonly Action["kind"][] = ["forward", "reject", "ring"];

function conditionOf(kind: Condition["kind"], before: Condition): Condition {
  if (kind === "always") return { kind };
  if (kind === "caller") return { kind, callers: "" };
  if (kind === "subject") return { kind, words: "" };
  if ("days" in before) return { ...before, kind };
  return { kind, days: DAYS.slice(0, 5), start: "09:00", end: "18:00", zone: browserZone() };
}

interface DetailProps {
  readonly condition: Condition;
  readonly fault: Phrase | undefined;
  readonly set: (condition: Condition) => void;
}

function ConditionDetail({ condition, fault, set }: DetailProps): JSX.Element | null {
  const t = text.value.rules;
  switch (condition.kind) {
    case "always":
      return null;
    case "caller":
      return (
        <TextField
          isList
          label={t.callers}
          hint={t.listHint}
          value={condition.callers}
          fault={fault}
          set={(callers) => set({ ...condition, callers })}
        />
      );
    case "subject":
      return (
        <TextField
          label={t.words}
          value={condition.words}
          fault={fault}
          set={(words) => set({ ...condition, words })}
        />
      );
    default:
      return <HoursFields hours={condition} fault={fault} set={set} />;
  }
}

interface Props {
  readonly client: Client;
  readonly rule: Rule;
  readonly index: number;
  readonly set: (rule: Rule) => void;
}

/** A rule's condition and its action. */
export function RuleFields({ client, rule, index, set }: Props): JSX.Element {
  const t = text.value.rules;
  const { condition, action } = rule;
  const faults = client.rules.faults.value;
  return (
    <>
      <div class="rule-row">
        <Select
          label={t.when}
          options={CONDITIONS}
          nameOf={(kind) => t.conditions[kind]}
          value={condition.kind}
          choose={(kind) => set({ ...rule, condition: conditionOf(kind, condition) })}
        />
        <ConditionDetail
          condition={condition}
          fault={faults.get(`condition-${index}`)}
          set={(next) => set({ ...rule, condition: next })}
        />
      </div>
      <div class="rule-row">
        <Select
          label={t.action}
          options={ACTIONS}
          nameOf={(kind) => t.actions[kind]}
          value={action.kind}
          choose={(kind) => set({ ...rule, action: kind === "forward" ? { kind, to: "" } : { kind } })}
        />
        {action.kind === "forward" && (
          <TargetField
            client={client}
            value={action.to}
            fault={faults.get(`action-${index}`)}
            set={(to) => set({ ...rule, action: { ...action, to } })}
          />
        )}
      </div>
    </>
  );
}
