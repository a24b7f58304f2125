import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { PeopleChooser } from "../meeting/people-chooser.tsx";
import type { Panes } from "../panes.ts";
import { Sheet } from "../parts/sheet.tsx";
import { RecordingsView } from "../recordings/recordings-view.tsx";
import { CallForm } from "./call-form.tsx";
import { CapabilitiesView } from "./capabilities-view.tsx";
import { PersonPicker } from "./person-picker.tsx";

/** The dialogs that come before a call or a conference, and after one. */
export function CallSheets({ client, panes }: { client: Client; panes: Panes }): JSX.Element | null {
  const t = text.value.calls;
  const sheet = panes.sheet.value;
  const close = (): void => void (panes.sheet.value = undefined);
  if (sheet === undefined) return null;
  if (sheet.kind === "recordings") {
    return (
      <Sheet key={sheet} title={text.value.recordings.title} close={close}>
        <RecordingsView client={client} />
      </Sheet>
    );
  }
  if (sheet.kind === "invitees") {
    return (
      <Sheet key={sheet} title={text.value.startConference} close={close}>
        <PeopleChooser client={client} except={[]} invite={(whom) => (close(), client.meet(whom))} />
      </Sheet>
    );
  }
  if (sheet.kind === "callee") {
    return (
      <Sheet key={sheet} title={t.makeCall} close={close}>
        <PersonPicker client={client} action={t.next} pick={(user) => (panes.sheet.value = { kind: "call", user })} />
      </Sheet>
    );
  }
  const name = client.directory.nameOf(sheet.user);
  return sheet.kind === "call" ? (
    <Sheet key={sheet} title={t.callPerson(name)} close={close}>
      <CallForm client={client} user={sheet.user} done={close} />
    </Sheet>
  ) : (
    <Sheet key={sheet} title={t.capabilitiesOf(name)} close={close}>
      <CapabilitiesView client={client} user={sheet.user} />
    </Sheet>
  );
}
