import { useComputed, useSignal } from "@preact/signals";
import { Users } from "lucide-preact";
import type { JSX } from "preact";
import { useCallback, useRef } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import { matching } from "../../state/buddy.ts";
import type { Client } from "../../state/client.ts";
import type { Panes } from "../panes.ts";
import { Problem } from "../parts/problem.tsx";
import { AddBuddy } from "./add-buddy.tsx";
import { BuddyRow, ConversationRow } from "./buddy-row.tsx";
import { BuddySheet } from "./buddy-sheet.tsx";
import { LongList } from "./long-list.tsx";
import { SHORT_LIST } from "./row-window.ts";
import { SearchField } from "../parts/search-field.tsx";

interface Props {
  readonly client: Client;
  readonly panes: Panes;
}

function Conversations({
  title,
  peers,
  ...props
}: Props & { title: string; peers: readonly string[] }): JSX.Element | null {
  if (peers.length === 0) return null;
  return (
    <>
      <div class="section-title">
        <h2>{title}</h2>
      </div>
      <ul aria-label={title}>
        {peers.map((peer) => (
          <ConversationRow key={peer} user={peer} {...props} />
        ))}
      </ul>
    </>
  );
}

export function BuddyList({ client, panes }: Props): JSX.Element {
  const t = text.value;
  const { buddies } = client;
  const search = useSignal("");
  const menuFor = useSignal<string | undefined>(undefined);
  const openMenu = useCallback((user: string) => (menuFor.value = user), []);
  const scroller = useRef<HTMLDivElement>(null);
  const all = buddies.list.value;
  const found = useComputed(() => buddies.list.value?.filter(matching(search.value)) ?? []);
  const shown = found.value;
  const keys = useComputed(() => found.value.map(({ user }) => user)).value;
  const conversations = client.chats.conversations.value.filter(({ isRoom }) => !isRoom);
  const strangers = conversations.map(({ peer }) => peer).filter((peer) => !buddies.has(peer));
  // In a long list, nobody would come across the badge on a row.
  const isLong = all !== undefined && all.length > SHORT_LIST;
  const unread = isLong ? conversations.filter((one) => one.unread > 0).map(({ peer }) => peer) : [];
  const hasAny = all !== undefined && all.length > 0;
  const inMenu = menuFor.value === undefined ? undefined : all?.find(({ user }) => user === menuFor.value);
  const problem = buddies.problem.value;

  function find(words: string): void {
    search.value = words;
    scroller.current?.scrollTo(0, 0);
  }

  function enterList(event: KeyboardEvent): void {
    if (event.key !== "ArrowDown" || event.isComposing) return;
    event.preventDefault();
    scroller.current?.querySelector<HTMLElement>(".person")?.focus();
  }

  return (
    <div class="buddies">
      <div class="section-title">
        <h2>{t.buddies}</h2>
        {hasAny && <span>{t.onlineCount(all.filter(({ status }) => status !== "offline").length)}</span>}
      </div>
      <div class="buddy-tools">
        <AddBuddy client={client} />
        {hasAny && <SearchField label={t.search} value={search.value} find={find} onKeyDown={enterList} />}
        <span class="unseen" aria-live="polite">
          {search.value !== "" && t.presence.found(shown.length)}
        </span>
      </div>
      <div ref={scroller} class="buddy-rows">
        {problem && <Problem remedies={[{ label: t.tryAgain, run: () => buddies.retry() }]}>{problem(t)}</Problem>}
        <Conversations client={client} panes={panes} title={t.presence.unread} peers={unread} />
        {unread.length > 0 && <hr />}
        <LongList label={t.buddies} keys={keys}>
          {(row) => {
            const [buddy, count] = [shown[row], shown.length];
            return buddy && <BuddyRow key={buddy.user} {...{ client, panes, buddy, row, count, openMenu }} />;
          }}
        </LongList>
        {all?.length === 0 && (
          <div class="empty">
            <Users />
            <strong>{t.noBuddies}</strong>
            <p>{t.noBuddiesHint}</p>
          </div>
        )}
        {hasAny && shown.length === 0 && <p class="empty">{t.noMatches(search.value)}</p>}
        {(all ?? problem) && (
          <Conversations client={client} panes={panes} title={t.otherConversations} peers={strangers} />
        )}
      </div>
      {inMenu && <BuddySheet client={client} panes={panes} buddy={inMenu} close={() => (menuFor.value = undefined)} />}
    </div>
  );
}
