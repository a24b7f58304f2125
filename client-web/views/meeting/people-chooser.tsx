import { useSignal } from "@preact/signals";
import { X } from "lucide-preact";
import type { JSX } from "preact";
import type { Status } from "../../../sip/documents/index.ts";
import { language, text } from "../../state/appearance.ts";
import { isOccupied, matching } from "../../state/buddy.ts";
import { calleeNamedBy } from "../../state/calls/callee.ts";
import type { Client } from "../../state/client.ts";
import type { Invitees } from "../../state/invites.ts";
import { Avatar } from "../parts/avatar.tsx";
import { NameField } from "../parts/name-field.tsx";
import { Problem } from "../parts/problem.tsx";
import { Switch } from "../parts/switch.tsx";
import { useDirectorySearch } from "../sidebar/directory-search.ts";

interface Props {
  readonly client: Client;
  /** Those who are there already. */
  readonly except: readonly string[];
  readonly hint?: string;
  readonly invite: (invitees: Invitees) => void;
}

const MOST_SHOWN = 6;
/** What the server takes in one list. */
const MOST_CHOSEN = 100;

/** Any number of buddies, colleagues and telephone numbers. */
export function PeopleChooser({ client, except, hint, invite }: Props): JSX.Element {
  const t = text.value;
  const { directory, line } = client;
  const typed = useSignal("");
  const chosen = useSignal<readonly string[]>([]);
  const waits = useSignal(true);
  const isUnreadable = useSignal(false);
  const words = typed.value.trim();
  const buddies = client.buddies.list.value ?? [];
  const found = useDirectorySearch(directory, words || undefined).map(({ name }) => name);
  const isAbsent = (user: string): boolean => user !== client.user && !except.includes(user);
  const offered = [...new Set([...buddies.filter(matching(words)).map(({ user }) => user), ...found])].filter(isAbsent);
  const statusOf = (user: string): Status | undefined =>
    buddies.find((one) => one.user === user && !one.withheld)?.status;
  const engaged = chosen.value.filter((user) => isOccupied(statusOf(user)));

  function choose(user: string, isChosen: boolean): void {
    const others = chosen.value.filter((other) => other !== user);
    chosen.value = isChosen ? [...others, user].slice(0, MOST_CHOSEN) : others;
    if (isChosen) typed.value = "";
    isUnreadable.value = false;
  }

  async function takeTyped(): Promise<boolean> {
    if (words === "") return true;
    const named = await calleeNamedBy(words, line.identity.domain, directory);
    // Half a name means the one person whom it fits.
    const user =
      offered.length === 1 && !offered.includes(named ?? "") && !/^\+?\d+$/.test(named ?? "") ? offered[0] : named;
    if (user === undefined || !isAbsent(user)) return !(isUnreadable.value = true);
    choose(user, true);
    return true;
  }

  async function send(): Promise<void> {
    if (!(await takeTyped()) || chosen.value.length === 0) return;
    // Only those whom the switch has named.
    const whenFree = waits.value ? engaged : [];
    invite({ now: chosen.value.filter((user) => !whenFree.includes(user)), whenFree });
  }

  return (
    <form
      class="sheet-body chooser"
      onSubmit={(event) => (event.preventDefault(), void (words ? takeTyped() : send()))}
    >
      {hint && <p class="quiet">{hint}</p>}
      <NameField typed={typed} />
      {isUnreadable.value && <Problem>{t.calls.notACallee}</Problem>}
      {offered.length > 0 && (
        <ul class="picks" aria-label={t.suggestions}>
          {offered.slice(0, MOST_SHOWN).map((user) => {
            const [name, status] = [directory.nameOf(user), statusOf(user)];
            return (
              <li key={user}>
                <label class="person">
                  <Avatar user={user} name={name} status={status} />
                  <span class="person-text">
                    <bdi class="person-name">{name}</bdi>
                    <span class="person-detail">{status ? t.statuses[status] : user}</span>
                  </span>
                  <input
                    type="checkbox"
                    checked={chosen.value.includes(user)}
                    onChange={(event) => choose(user, event.currentTarget.checked)}
                  />
                </label>
              </li>
            );
          })}
        </ul>
      )}
      {chosen.value.length > 0 && (
        <ul class="chips" aria-label={t.meetings.chosen}>
          {chosen.value.map((user) => (
            <li key={user}>
              <button
                type="button"
                aria-label={t.meetings.unchoose(directory.nameOf(user))}
                onClick={() => choose(user, false)}
              >
                <bdi>{directory.nameOf(user)}</bdi>
                <X />
              </button>
            </li>
          ))}
        </ul>
      )}
      {engaged.length > 0 && (
        <Switch
          label={t.meetings.ringWhenFree(
            new Intl.ListFormat(language.value).format(engaged.map((user) => directory.nameOf(user))),
          )}
          isOn={waits.value}
          set={(isOn) => (waits.value = isOn)}
        />
      )}
      <button
        type="button"
        class="button primary large"
        aria-disabled={chosen.value.length === 0 && words === ""}
        onClick={() => void send()}
      >
        {t.meetings.inviteCount(chosen.value.length)}
      </button>
      {/* Enter submits a form of several fields only if it has such a button. */}
      <button hidden />
    </form>
  );
}
