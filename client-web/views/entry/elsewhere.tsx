import { useSignal } from "@preact/signals";
import { MonitorSmartphone } from "lucide-preact";
import type { JSX } from "preact";
import { useEffect } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { watchOwnCalls } from "../../state/elsewhere.ts";
import { meetingsAmong } from "../../state/own-meetings.ts";
import { Banner } from "../parts/banner.tsx";

/** Offers to take over the meetings that the user's other devices are in. */
export function Elsewhere({ client }: { client: Client }): JSX.Element {
  const t = text.value.meetings;
  const parties = useSignal<readonly string[]>([]);
  useEffect(() => watchOwnCalls(client.line, (names) => (parties.value = names)), [client]);
  const meetings = meetingsAmong(parties.value, client.rooms.value ?? []);
  return (
    <>
      {meetings.map(({ name, isStanding }) => (
        <Banner key={name} icon={MonitorSmartphone} words={isStanding ? t.elsewhere(name) : t.conferenceElsewhere}>
          <button class="button small primary" onClick={() => client.goTo(name)}>
            {t.moveHere}
          </button>
        </Banner>
      ))}
    </>
  );
}
