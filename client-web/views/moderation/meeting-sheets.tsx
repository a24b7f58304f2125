import type { JSX } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { text } from "../../state/appearance.ts";
import type { Client } from "../../state/client.ts";
import { PeopleChooser } from "../meeting/people-chooser.tsx";
import type { MeetingProps } from "../meeting/props.ts";
import { shownName } from "../meeting/seats.ts";
import { closeSheet, Sheet } from "../parts/sheet.tsx";
import { GuestLinksView } from "./guest-links.tsx";
import { MeetingOptions } from "./meeting-options.tsx";
import { PersonOptions } from "./person-options.tsx";

/** The dialogs of a meeting. `member` is absent for a guest. */
export function MeetingSheets({ member, meeting, panes }: MeetingProps & { member?: Client }): JSX.Element | null {
  const t = text.value;
  const sheet = panes.meetingSheet.value;
  const forget = (): void => void (panes.meetingSheet.value = undefined);
  const person = meeting.present.value.find(({ id }) => sheet?.kind === "person" && id === sheet.id);
  useLayoutEffect(() => forget, []);

  function contents(): [title: string, body: JSX.Element] | undefined {
    if (person) return [shownName(person), <PersonOptions meeting={meeting} person={person} close={closeSheet} />];
    if (sheet?.kind === "options")
      return [t.meetings.options, <MeetingOptions meeting={meeting} panes={panes} close={closeSheet} />];
    if (member === undefined) return undefined;
    if (sheet?.kind === "links")
      return [t.guest.links, <GuestLinksView client={member} room={meeting.room.value?.name ?? ""} />];
    if (sheet?.kind !== "people") return undefined;
    const except = meeting.present.value.map(({ user }) => user);
    const chooser = (
      <PeopleChooser client={member} except={except} invite={(whom) => (closeSheet(), member.meet(whom))} />
    );
    return [t.meetings.addPeople, chooser];
  }

  const shown = contents();
  if (shown === undefined) return null;
  return (
    <Sheet key={sheet} title={shown[0]} close={forget} isMenu={sheet?.kind === "options"}>
      {shown[1]}
    </Sheet>
  );
}
