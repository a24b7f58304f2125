import { useSignal } from "@preact/signals";
import { Eye } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { Opener } from "../parts/opener.tsx";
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
        <Opener
          icon={Eye}
          title={t.opener}
          detail={waiting > 0 ? t.waitingCount(waiting) : t.summary}
          badge={waiting}
          open={() => (isOpen.value = true)}
        />
      </section>
      {isOpen.value && (
        <Subpage client={client} title={t.opener} close={() => (isOpen.value = false)}>
          {() => <PrivacyPage client={client} />}
        </Subpage>
      )}
    </>
  );
}
