import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import { matches } from "../../state/buddy.ts";
import { calleeNamedBy } from "../../state/calls/callee.ts";
import type { Client } from "../../state/client.ts";
import { Avatar } from "../parts/avatar.tsx";
import { NameField } from "../parts/name-field.tsx";
import { Problem } from "../parts/problem.tsx";
import { conditionText } from "../sidebar/condition.ts";

interface Props {
  readonly client: Client;
  /** The label of the button that takes what was typed. */
  readonly action: string;
  readonly except?: string;
  readonly pick: (user: string) => void;
}

const MOST_SHOWN = 5;

/** A buddy, or anyone else by name or number. */
export function PersonPicker({ client, action, except, pick }: Props): JSX.Element {
  const t = text.value;
  const typed = useSignal("");
  const isUnreadable = useSignal(false);
  const buddies = (client.buddies.list.value ?? []).filter(
    (one) => one.user !== except && matches(one, typed.value.trim()),
  );

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    const user = await calleeNamedBy(typed.value, client.line.identity.domain, client.directory);
    isUnreadable.value = user === undefined;
    if (user !== undefined) pick(user);
  }

  return (
    <form class="sheet-body" onSubmit={(event) => void submit(event)}>
      <div class="device">
        <NameField typed={typed} />
        <button class="button primary">{action}</button>
      </div>
      {isUnreadable.value && <Problem>{t.calls.notACallee}</Problem>}
      {buddies.length > 0 && (
        <ul class="picks" aria-label={t.suggestions}>
          {buddies.slice(0, MOST_SHOWN).map((buddy) => (
            <li key={buddy.user}>
              <button type="button" class="person" onClick={() => pick(buddy.user)}>
                <Avatar user={buddy.user} name={buddy.name} status={buddy.status} />
                <span class="person-text">
                  <bdi class="person-name">{buddy.name}</bdi>
                  <span class="person-detail">{conditionText(t, buddy)}</span>
                </span>
              </button>
            </li>
          ))}
        </ul>
      )}
    </form>
  );
}
