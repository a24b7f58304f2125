import type { JSX } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import type { Handling } from "../../../server/web/contract.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import type { Phrase } from "../../text/index.ts";
import { Select } from "../parts/select.tsx";
import { useSettledChoice, type SettledChoice } from "./settled-choice.ts";

type Rule = Handling | "default";

interface Props {
  readonly client: Client;
  /** Hears what went wrong with a change, or that nothing did. */
  readonly report: (problem: Phrase | undefined) => void;
}

const HANDLINGS: readonly Handling[] = ["allow", "confirm", "polite-block", "block"];
const RULES: readonly Rule[] = ["default", ...HANDLINGS];

function nameOf({ privacy }: Client, rule: Rule): string {
  const t = text.value.presence;
  return rule === "default" ? t.asDefault(t.handlings[privacy.settings.value?.default ?? "allow"]) : t.handlings[rule];
}

function useRule({ client: { privacy }, report }: Props, user: string): SettledChoice<Rule> {
  return useSettledChoice<Rule>(privacy.rules.value.get(user) ?? "default", async (rule) =>
    report(await privacy.rule(user, rule === "default" ? undefined : rule)),
  );
}

function Radios<T extends Rule>(props: {
  client: Client;
  legend: string;
  options: readonly T[];
  choice: SettledChoice<T>;
}): JSX.Element {
  const t = text.value.presence;
  const { client, choice } = props;
  const id = useId();
  const isKnown = client.privacy.settings.value !== undefined;
  const meanings: Readonly<Record<Rule, string>> = { ...t.meanings, default: t.asDefaultMeaning };
  return (
    <fieldset class="handlings" disabled={!isKnown} onKeyDown={choice.onKeyDown}>
      <legend>{props.legend}</legend>
      {props.options.map((option) => (
        <label key={option}>
          <input
            type="radio"
            name={id}
            aria-labelledby={`${id}-${option}`}
            aria-describedby={`${id}-${option}-meaning`}
            checked={isKnown && option === choice.value}
            onChange={() => choice.choose(option)}
          />
          <strong id={`${id}-${option}`}>{nameOf(client, option)}</strong>
          <span id={`${id}-${option}-meaning`} class="quiet">
            {meanings[option]}
          </span>
        </label>
      ))}
    </fieldset>
  );
}

export function DefaultChoices({ client, report }: Props): JSX.Element {
  const { privacy } = client;
  const choice = useSettledChoice(privacy.settings.value?.default ?? "allow", async (handling) =>
    report(await privacy.change({ default: handling })),
  );
  return <Radios client={client} legend={text.value.presence.byDefault} options={HANDLINGS} choice={choice} />;
}

/** One person's rule, with what each choice means. */
export function RuleChoices(props: Props & { user: string }): JSX.Element {
  const { client, user } = props;
  const legend = text.value.presence.whenWatching(client.directory.nameOf(user));
  const choice = useRule(props, user);
  const holder = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    void client.privacy.load();
    // A sheet opens on its first field, where Space would drop the rule.
    queueMicrotask(() => holder.current?.querySelector<HTMLElement>(":checked")?.focus());
  }, []);
  return (
    <div ref={holder}>
      <Radios client={client} legend={legend} options={RULES} choice={choice} />
    </div>
  );
}

/** One person's rule, for a row. */
export function RuleSelect(props: Props & { user: string }): JSX.Element {
  const { client, user } = props;
  const { value, choose, onKeyDown } = useRule(props, user);
  return (
    <div class="rule-select" onKeyDown={onKeyDown}>
      <Select
        label={text.value.presence.ruleFor(client.directory.nameOf(user))}
        isLabelHidden
        options={RULES}
        nameOf={(rule) => nameOf(client, rule)}
        value={value}
        choose={choose}
      />
    </div>
  );
}
