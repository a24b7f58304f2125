import { ArrowDown, ArrowUp, Plus, Trash2 } from "lucide-preact";
import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { isShadowed, MOST_RULES, type Rule } from "../../rules/rules.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { IconButton } from "../parts/icon-button.tsx";
import { Switch } from "../parts/switch.tsx";
import { RuleFields } from "./rule-fields.tsx";

const NEW_RULE: Rule = { isOn: true, condition: { kind: "always" }, action: { kind: "forward", to: "" } };

/** The ordered rules for incoming calls. */
export function Incoming({ client, rules }: { client: Client; rules: readonly Rule[] }): JSX.Element {
  const t = text.value.rules;
  const section = useRef<HTMLElement>(null);
  const focusAt = useRef<number | undefined>(undefined);
  useLayoutEffect(() => {
    if (focusAt.current === undefined) return;
    section.current?.querySelectorAll<HTMLElement>(".rule, .add-rule")[focusAt.current]?.focus();
    focusAt.current = undefined;
  });

  /** Cards are drawn by position, so the focus has to be sent after the rule. */
  function arrange(incoming: readonly Rule[], focus: number): void {
    focusAt.current = focus;
    client.rules.edit({ incoming });
  }

  function card(rule: Rule, index: number): JSX.Element {
    const others = rules.toSpliced(index, 1);
    const set = (next: Rule): void => client.rules.edit({ incoming: rules.with(index, next) });
    const moveTo = (place: number): void => arrange(others.toSpliced(place, 0, rule), place);
    return (
      <div key={index} class="rule" role="group" aria-label={t.rule(index + 1)} tabindex={-1} data-on={rule.isOn}>
        <div class="rule-head">
          <Switch label={t.rule(index + 1)} isOn={rule.isOn} set={(isOn) => set({ ...rule, isOn })} />
          {index > 0 && <IconButton icon={ArrowUp} label={t.moveUp} onClick={() => moveTo(index - 1)} />}
          {index < others.length && (
            <IconButton icon={ArrowDown} label={t.moveDown} onClick={() => moveTo(index + 1)} />
          )}
          <IconButton icon={Trash2} label={t.remove} onClick={() => arrange(others, index)} />
        </div>
        {rule.isOn && isShadowed(rules, index) && <p class="caution">{t.shadowed}</p>}
        <RuleFields client={client} rule={rule} index={index} set={set} />
      </div>
    );
  }

  return (
    <section ref={section}>
      <h3>{t.incoming}</h3>
      <p class="quiet">{t.incomingHint}</p>
      {rules.map(card)}
      {rules.length < MOST_RULES ? (
        <button type="button" class="button add-rule" onClick={() => arrange([...rules, NEW_RULE], rules.length)}>
          <Plus />
          {t.add}
        </button>
      ) : (
        <p class="quiet">{t.full(MOST_RULES)}</p>
      )}
    </section>
  );
}
