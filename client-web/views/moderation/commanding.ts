import { useSignal, type Signal } from "@preact/signals";
import type { RoomCommand } from "../../../sip/documents/index.ts";
import type { Meeting } from "../../state/meeting.ts";
import type { Phrase } from "../../text/index.ts";

interface Commanding {
  readonly problem: Signal<Phrase | undefined>;
  readonly send: (command: RoomCommand, done?: () => void) => void;
}

/** Commands from a dialog, which has to show their refusal itself because it covers the notices. */
export function useCommanding(meeting: Meeting): Commanding {
  const problem = useSignal<Phrase | undefined>(undefined);
  async function send(command: RoomCommand, done?: () => void): Promise<void> {
    problem.value = undefined;
    problem.value = await meeting.command(command);
    if (problem.value === undefined) done?.();
  }
  return { problem, send: (command, done) => void send(command, done) };
}
