import { useSignal } from "@preact/signals";
import { Search, Users } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import { matches } from "../../state/buddy.ts";
import type { Client } from "../../state/client.ts";
import type { Panes } from "../panes.ts";
import { AddBuddy } from "./add-buddy.tsx";
import { BuddyRow, StrangerRow } from "./buddy-row.tsx";

export function BuddyList({ client, panes }: { client: Client; panes: Panes }): JSX.Element {
  const t = text.value;
  const search = useSignal("");
  const all = client.buddies.list.value;
  const shown = all?.filter((buddy) => matches(buddy, search.value)) ?? [];
  const strangers = client.chats.conversations.value.filter(({ peer, isRoom }) => !isRoom && !client.buddies.has(peer));
  const hasAny = all !== undefined && all.length > 0;
  return (
    <div class="buddies">
      <div class="section-title">
        <h2>{t.buddies}</h2>
        {hasAny && <span>{t.onlineCount(all.filter(({ status }) => status !== "offline").length)}</span>}
      </div>
      <div class="buddy-tools">
        <AddBuddy client={client} />
        {hasAny && (
          <div class="with-icon">
            <Search />
            <input
              type="search"
              aria-label={t.search}
              placeholder={t.search}
              value={search.value}
              onInput={(event) => (search.value = event.currentTarget.value)}
            />
          </div>
        )}
      </div>
      <div class="buddy-rows">
        <ul aria-label={t.buddies}>
          {shown.map((buddy) => (
            <BuddyRow key={buddy.user} client={client} panes={panes} {...buddy} />
          ))}
        </ul>
        {all?.length === 0 && (
          <div class="empty">
            <Users />
            <strong>{t.noBuddies}</strong>
            <p>{t.noBuddiesHint}</p>
          </div>
        )}
        {hasAny && shown.length === 0 && <p class="empty">{t.noMatches(search.value)}</p>}
        {all && strangers.length > 0 && (
          <>
            <div class="section-title">
              <h2>{t.otherConversations}</h2>
            </div>
            <ul aria-label={t.otherConversations}>
              {strangers.map(({ peer }) => (
                <StrangerRow key={peer} client={client} panes={panes} user={peer} />
              ))}
            </ul>
          </>
        )}
      </div>
    </div>
  );
}
