import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { STATUSES } from "../../../sip/documents/index.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { Avatar } from "../parts/avatar.tsx";
import { Select } from "../parts/select.tsx";

const LONGEST_NOTE = 140;

export function OwnCard({ client }: { client: Client }): JSX.Element {
  const t = text.value;
  const { presence, user } = client;
  const { note } = presence.stated.value;
  const chosen = presence.chosen.value;
  const isUp = client.line.state.value === "up";
  const isOnThePhone = presence.isInCall.value && chosen !== undefined && chosen !== "offline";
  const name = client.directory.nameOf(user);
  const draft = useSignal<string | undefined>(undefined);

  function save(event: Event): void {
    event.preventDefault();
    if (draft.value !== undefined) presence.write(draft.value.trim());
    draft.value = undefined;
  }

  return (
    <form class="own-card" onSubmit={save}>
      <Avatar
        user={user}
        name={name}
        status={!isUp ? "offline" : isOnThePhone ? "on-the-phone" : (chosen ?? "offline")}
      />
      <strong dir="auto">{name}</strong>
      <div class="own-status">
        <span class="own-call" role="status">
          {isOnThePhone && t.statuses["on-the-phone"]}
        </span>
        <div>
          {isOnThePhone && <span class="quiet">{t.presence.afterCall}</span>}
          {chosen === undefined ? (
            <span class="quiet">{t.connecting}</span>
          ) : (
            <Select
              label={t.status}
              isLabelHidden
              options={STATUSES}
              nameOf={(one) => (one === "offline" ? t.appearOffline : t.statuses[one])}
              value={chosen}
              choose={(one) => void presence.choose(one)}
            />
          )}
        </div>
      </div>
      <input
        aria-label={t.note}
        placeholder={t.notePlaceholder}
        maxlength={LONGEST_NOTE}
        enterkeyhint="done"
        value={draft.value ?? note}
        onInput={(event) => (draft.value = event.currentTarget.value)}
        onBlur={save}
        onKeyDown={({ key }) => key === "Escape" && (draft.value = undefined)}
      />
      {chosen === "offline" && <p class="quiet">{t.presence.hiddenHint}</p>}
    </form>
  );
}
