import { Settings } from "lucide-preact";
import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import type { Panes } from "../panes.ts";
import { Brand } from "../parts/brand.tsx";
import { IconButton } from "../parts/icon-button.tsx";
import { BuddyList } from "./buddy-list.tsx";
import { OwnCard } from "./own-card.tsx";

export function Sidebar({ client, panes }: { client: Client; panes: Panes }): JSX.Element {
  // Those whom no card asks about any more must not be forgotten.
  const putOff = (client.watchers.people.value?.waiting.length ?? 0) - client.watchers.asking.value.length;
  const isMain = panes.isNarrow.value;
  return (
    <section class="sidebar" role={isMain ? "main" : "complementary"} aria-label={text.value.sidebar}>
      <header>
        {isMain ? (
          <h1>
            <Brand />
          </h1>
        ) : (
          <Brand />
        )}
        <IconButton
          icon={Settings}
          label={text.value.settings}
          badge={putOff}
          onClick={() => (panes.showsSettings.value = true)}
        />
      </header>
      <OwnCard client={client} />
      <BuddyList client={client} panes={panes} />
    </section>
  );
}
