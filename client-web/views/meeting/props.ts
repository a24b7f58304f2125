import type { Attendant } from "../../state/attendant.ts";
import type { Meeting } from "../../state/meeting.ts";
import type { Panes } from "../panes.ts";

export interface MeetingProps {
  readonly client: Attendant;
  readonly meeting: Meeting;
  readonly panes: Panes;
}
