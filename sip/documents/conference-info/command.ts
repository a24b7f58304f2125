// What a participant asks of a room, as the JSON body of a MESSAGE. docs/moderation.md says who may ask for what.
import { failure, success, type Result } from "../../result.ts";

export const ROOM_COMMAND_TYPE = "application/vnd.moim.command+json";

/** Tells a caller where they stand with a room: in its answer or refusal, and in an INFO once they are let in. */
export const ADMISSION_HEADER = "Moim-Admission";
export type RoomAdmission = "admitted" | "pin" | "lobby" | "locked";

const ON_THE_ROOM = ["lock", "unlock", "mute-all", "raise-hand", "start-recording", "stop-recording", "end"] as const;
const ON_ONESELF_OR_ANOTHER = ["mute", "unmute", "lower-hand"] as const;
const ON_ANOTHER = [
  "remove",
  "admit",
  "deny",
  "promote",
  "demote",
  "hand-over",
  "invite-when-free",
  "cancel-invitation",
] as const;

export const LONGEST_SUBJECT = 200;

/** A `target` is the entity of a user or of an endpoint, as the roster gives it. */
export type RoomCommand =
  | { readonly command: (typeof ON_THE_ROOM)[number] }
  | { readonly command: (typeof ON_ONESELF_OR_ANOTHER)[number]; readonly target?: string }
  | { readonly command: (typeof ON_ANOTHER)[number]; readonly target: string }
  | { readonly command: "set-subject"; readonly subject: string };

function among<T extends string>(names: readonly T[], name: unknown): name is T {
  return names.some((known) => known === name);
}

function fieldsIn(body: Uint8Array): Readonly<Record<string, unknown>> | undefined {
  try {
    const value: unknown = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(body));
    return typeof value === "object" && value !== null && !Array.isArray(value) ? { ...value } : undefined;
  } catch {
    return undefined;
  }
}

function subjectIn(subject: unknown): Result<RoomCommand> {
  if (typeof subject !== "string") return failure("set-subject needs a subject, which may be empty");
  if (subject.length > LONGEST_SUBJECT) return failure(`A subject may have at most ${LONGEST_SUBJECT} characters`);
  if (/[\p{Cc}\p{Cs}\ufffe\uffff]/u.test(subject)) return failure("The subject holds a control character");
  return success({ command: "set-subject", subject: subject.trim() });
}

/** A field that the command does not take is an error: a misspelt `target` would turn the command on its sender. */
export function readRoomCommand(body: Uint8Array): Result<RoomCommand> {
  const fields = fieldsIn(body);
  if (fields === undefined) return failure("A command is a JSON object in UTF-8");
  const { command, target } = fields;
  const taken = command === "set-subject" ? "subject" : among(ON_THE_ROOM, command) ? "command" : "target";
  const stray = Object.keys(fields).find((name) => name !== "command" && name !== taken);
  if (stray !== undefined) return failure(`This command has no field ${stray.slice(0, 40).replace(/\W/g, "?")}`);
  if (command === "set-subject") return subjectIn(fields.subject);
  if (among(ON_THE_ROOM, command)) return success({ command });
  if (among(ON_ONESELF_OR_ANOTHER, command) && target === undefined) return success({ command });
  if (!among([...ON_ONESELF_OR_ANOTHER, ...ON_ANOTHER], command)) return failure("No such command");
  return typeof target === "string" ? success({ command, target }) : failure(`${command} needs a URI as its target`);
}
