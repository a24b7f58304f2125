import { useComputed, useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import { byName, matching } from "../../state/buddy.ts";
import type { Client } from "../../state/client.ts";
import type { Phrase } from "../../text/index.ts";
import { Problem } from "../parts/problem.tsx";
import { useDirectorySearch } from "../sidebar/directory-search.ts";
import { Answers } from "./answers.tsx";
import { DefaultChoices, RuleSelect } from "./choices.tsx";
import { PersonRows, type Named } from "./person-rows.tsx";
import { SearchField } from "../parts/search-field.tsx";

interface Props {
  readonly client: Client;
  readonly report: (problem: Phrase | undefined) => void;
}

function named({ directory }: Client, users: Iterable<string>): Named[] {
  return Array.from(users, (user) => ({ user, name: directory.nameOf(user) }));
}

function Waiting({ client, report, leave }: Props & { leave: () => void }): JSX.Element | null {
  const t = text.value.presence;
  const users = client.watchers.people.value?.waiting.map(({ name }) => name) ?? [];
  if (users.length === 0) return null;

  function answer(change: Promise<Phrase | undefined>): void {
    // The button is about to go.
    leave();
    void change.then(report);
  }

  return (
    <section>
      <header>
        <h3>{t.waiting}</h3>
        {users.length > 1 && (
          <button class="button small" onClick={() => answer(client.privacy.ruleAll(users, "allow"))}>
            {t.allowAll(users.length)}
          </button>
        )}
      </header>
      <PersonRows label={t.waiting} people={named(client, users)} step={10} detailOf={() => undefined}>
        {(user, nameId) => (
          <Answers about={nameId} answer={(handling) => answer(client.privacy.rule(user, handling))} />
        )}
      </PersonRows>
    </section>
  );
}

/** Those who watch and those who have a rule, and anyone else who is searched for. */
function People({ client, report }: Props): JSX.Element {
  const t = text.value.presence;
  const { privacy, watchers } = client;
  const search = useSignal("");
  const words = search.value.trim();
  const found = useDirectorySearch(client.directory, words === "" ? undefined : words);
  const watching = useComputed(() => new Set(watchers.people.value?.watching.map(({ name }) => name)));
  const waiting = new Set(watchers.people.value?.waiting.map(({ name }) => name));
  // A row stays while the page is open, or a change of rule could take it from under the keyboard.
  const listed = useRef(new Set<string>()).current;
  const known = useComputed(() => {
    for (const user of [...watching.value, ...privacy.rules.value.keys()]) listed.add(user);
    return named(client, listed).sort(byName);
  }).value;
  const others = found.map(({ name }) => name).filter((user) => !listed.has(user) && user !== client.user);
  const people = [...known, ...(words === "" ? [] : named(client, others))].filter(matching(words));

  function standingOf(user: string): keyof typeof t.standings {
    if (!watching.value.has(user)) return waiting.has(user) ? "waiting" : "absent";
    const handling = privacy.rules.value.get(user) ?? privacy.settings.value?.default;
    return handling === "polite-block" ? "misled" : "watching";
  }

  return (
    <section>
      <header>
        <h3>{t.people}</h3>
        <span class="quiet">{t.watchingCount(watching.value.size)}</span>
      </header>
      <SearchField
        label={t.findPerson}
        autocapitalize="none"
        spellcheck={false}
        value={search.value}
        find={(words) => (search.value = words)}
      />
      <PersonRows
        label={t.people}
        people={people}
        step={25}
        detailOf={(user) => (
          <span class="person-detail" data-standing={standingOf(user)}>
            {t.standings[standingOf(user)]}
          </span>
        )}
      >
        {(user) => <RuleSelect client={client} user={user} report={report} />}
      </PersonRows>
      {people.length === 0 && <p class="empty outlined">{words === "" ? t.nobody : t.nobodyFound(words)}</p>}
      <p class="quiet">{t.limits}</p>
    </section>
  );
}

export function PrivacyPage({ client }: { client: Client }): JSX.Element {
  const t = text.value;
  const body = useRef<HTMLDivElement>(null);
  const problem = useSignal<Phrase | undefined>(undefined);
  const report = (why: Phrase | undefined): void => void (problem.value = why);
  const trouble = problem.value?.(t) ?? (client.line.state.value === "down" ? t.reconnecting : undefined);
  // A rule that was set elsewhere shows first in who watches.
  useEffect(() => client.watchers.people.subscribe(() => void client.privacy.load()), [client]);
  return (
    <>
      <div ref={body} class="subpage-body privacy" tabindex={-1}>
        <section>
          <DefaultChoices client={client} report={report} />
          <p class="quiet">{t.presence.byDefaultHint}</p>
        </section>
        <Waiting client={client} report={report} leave={() => body.current?.focus({ preventScroll: true })} />
        {client.privacy.settings.value && <People client={client} report={report} />}
      </div>
      {trouble && (
        <footer>
          <Problem>{trouble}</Problem>
        </footer>
      )}
    </>
  );
}
