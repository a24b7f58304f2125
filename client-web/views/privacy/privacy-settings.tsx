import { useSignal } from "@preact/signals";
import { ChevronRight, Eye } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { Subpage } from "../rules/subpage.tsx";
import { isPrivacyWanted } from "./opening.ts";
import { PrivacyPage } from "./privacy-page.tsx";

/** The part of Settings that leads to the privacy page. */
export function PrivacySettings({ client }: { client: Client }): JSX.Element {
  const t = text.value.presence;
  const isOpen = useSignal(false);
  const waiting = client.watchers.people.value?.waiting.length ?? 0;
  // Not sooner, as the dialog that is shown last is the one on top.
  useEffect(() => {
    isOpen.value ||= isPrivacyWanted.peek();
    isPrivacyWanted.value = false;
  }, []);
  return (
    <>
      <section>
        <h3>{t.title}</h3>
        <button class="subpage-opener" aria-haspopup="dialog" onClick={() => (isOpen.value = true)}>
          <Eye />
          <span class="person-text">
            <span class="person-name">{t.opener}</span>
            <span class="person-detail">{waiting > 0 ? t.waitingCount(waiting) : t.summary}</span>
          </span>
          {waiting > 0 && <span class="badge" aria-hidden="true" data-count={waiting} />}
          <ChevronRight />
        </button>
      </section>
      {isOpen.value && (
        <Subpage client={client} title={t.opener} close={() => (isOpen.value = false)}>
          {() => <PrivacyPage client={client} />}
        </Subpage>
      )}
    </>
  );
}
