import type { JSX } from "preact";
import { text } from "../../state/appearance.ts";
import type { Attendee } from "../../state/attendee.ts";
import type { Meeting } from "../../state/meeting.ts";

export function LobbyAnswers({ meeting, person }: { meeting: Meeting; person: Attendee }): JSX.Element {
  const t = text.value.meetings;
  const answer = (command: "admit" | "deny"): void => void meeting.order({ command, target: person.entity });
  return (
    <span class="answer-pair" role="group" aria-label={person.plainName}>
      <button class="button small accept" onClick={() => answer("admit")}>
        {t.admit}
      </button>
      <button class="button small" onClick={() => answer("deny")}>
        {t.deny}
      </button>
    </span>
  );
}
