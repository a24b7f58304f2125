import { useSignal } from "@preact/signals";
import { Check, Copy } from "lucide-preact";
import type { JSX } from "preact";
import { useId, useLayoutEffect, useMemo, useRef } from "preact/hooks";
import type { GuestLinkSummary } from "../../../server/web/contract.ts";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { Confirmation } from "../parts/confirmation.tsx";
import { momentOf, spanOf } from "../parts/moment.ts";
import { Problem } from "../parts/problem.tsx";
import { Select } from "../parts/select.tsx";

const HOUR = 3600;
const DAY = 24 * HOUR;
const LIFETIMES = [HOUR, 4 * HOUR, DAY, 7 * DAY, 30 * DAY];

function FreshLink({ address }: { address: string }): JSX.Element {
  const t = text.value.guest;
  const id = useId();
  const field = useRef<HTMLInputElement>(null);
  const isCopied = useSignal(false);
  useLayoutEffect(() => field.current?.select(), []);
  // Where the browser refuses, the selection is left for the user to copy.
  const copy = (): void =>
    void navigator.clipboard.writeText(address).then(
      () => (isCopied.value = true),
      () => field.current?.select(),
    );
  return (
    <div class="field fresh-link">
      <label for={id}>{t.fresh}</label>
      <div class="device">
        <input ref={field} id={id} readonly value={address} />
        <button class="button primary" aria-live="polite" onClick={copy}>
          {isCopied.value ? <Check /> : <Copy />}
          {isCopied.value ? t.copied : t.copy}
        </button>
      </div>
      <p class="quiet">{t.onlyOnce}</p>
    </div>
  );
}

function LinkRow({ link, maker, revoke }: { link: GuestLinkSummary; maker: string; revoke: () => void }): JSX.Element {
  const t = text.value.guest;
  const isAsking = useSignal(false);
  return (
    <li>
      <span class="person-text">
        <bdi class="person-name">{link.label ?? t.unnamed}</bdi>
        <span class="person-detail">
          {maker} · {t[link.endsWithMeeting ? "orMeetingEnds" : "until"](momentOf(link.expiresAt))}
        </span>
      </span>
      <button class="button small" aria-expanded={isAsking.value} onClick={() => (isAsking.value = !isAsking.value)}>
        {t.revoke}
      </button>
      {isAsking.value && (
        <Confirmation
          warning={t.revokeWarning}
          action={t.revoke}
          confirm={revoke}
          cancel={() => (isAsking.value = false)}
        />
      )}
    </li>
  );
}

export function GuestLinksView({ client, room }: { client: Client; room: string }): JSX.Element {
  const t = text.value.guest;
  const links = useMemo(() => client.guestLinksTo(room), [room]);
  const label = useSignal("");
  const wanted = useSignal(DAY);
  const isBusy = useSignal(false);
  const { links: list = [], maxLifetime = DAY } = links.list.value ?? {};
  const lifetime = Math.min(wanted.value, maxLifetime);
  const fresh = links.fresh.value;

  async function make(event: Event): Promise<void> {
    event.preventDefault();
    if (isBusy.value) return;
    isBusy.value = true;
    await links.make(lifetime, label.value);
    isBusy.value = false;
    if (links.problem.value === undefined) label.value = "";
  }

  return (
    <div class="sheet-body">
      <p class="quiet">{t.linksHint}</p>
      <form class="link-form" onSubmit={(event) => void make(event)}>
        <label class="field">
          {t.label}
          <input
            maxlength={100}
            autocomplete="off"
            value={label.value}
            onInput={(event) => (label.value = event.currentTarget.value)}
          />
        </label>
        <Select
          label={t.lifetime}
          options={[...new Set(LIFETIMES.map((seconds) => String(Math.min(seconds, maxLifetime))))]}
          nameOf={(seconds) => spanOf(Number(seconds), "long")}
          value={String(lifetime)}
          choose={(seconds) => (wanted.value = Number(seconds))}
        />
        <button class={fresh ? "button" : "button primary"} aria-disabled={isBusy.value}>
          {t.make}
        </button>
      </form>
      {links.problem.value && <Problem>{links.problem.value(text.value)}</Problem>}
      {fresh && <FreshLink key={fresh.id} address={fresh.address} />}
      {list.length > 0 && (
        <ul class="records" aria-label={t.links}>
          {list.map((link) => (
            <LinkRow
              key={link.id}
              link={link}
              maker={client.directory.nameOf(link.createdBy)}
              revoke={() => void links.revoke(link.id)}
            />
          ))}
        </ul>
      )}
    </div>
  );
}
