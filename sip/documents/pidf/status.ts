import { defined } from "../defined.ts";
import type { Activity, Note, Person, PresenceDocument } from "./document.ts";

export const STATUSES = ["online", "away", "busy", "be-right-back", "meal", "on-the-phone", "offline"] as const;
export type Status = (typeof STATUSES)[number];

/** RPID has no such activity, so it is `away` with this note. linphone shows `away` with an `other` as "Moved". */
const BE_RIGHT_BACK: Note = { text: "Be right back" };

/** When a person has several activities, the first row that matches decides. The rest leave them online. */
const SHOWN_AS: readonly (readonly [Status, readonly Activity[]])[] = [
  ["on-the-phone", ["on-the-phone"]],
  ["busy", ["busy", "appointment", "meeting", "performance", "presentation", "steering", "worship"]],
  ["meal", ["meal", "breakfast", "dinner"]],
  ["away", ["away", "holiday", "in-transit", "permanent-absence", "shopping", "sleeping", "travel", "vacation"]],
];

function lettersOf(text: string): string {
  return text.toLowerCase().replace(/[\s_-]/g, "");
}

function saysBeRightBack({ text }: Note): boolean {
  return lettersOf(text) === lettersOf(BE_RIGHT_BACK.text);
}

const IN_BASIC = new Map<string, Status>([
  ...STATUSES.map((status): [string, Status] => [lettersOf(status), status]),
  ["open", "online"],
  ["closed", "offline"],
  ["noseat", "away"],
  ["otherwork", "busy"],
  ["comingsoon", "be-right-back"],
  ["eat", "meal"],
  ["call", "on-the-phone"],
]);

/** RFC 3863 allows only open and closed in `<basic>`, but older clients put the whole status there. */
export function statusInBasic(text: string): Status | undefined {
  return IN_BASIC.get(text) ?? IN_BASIC.get(lettersOf(text));
}

export function personWith(status: Status): Person {
  if (status === "be-right-back") return { activities: ["away"], activityNotes: [BE_RIGHT_BACK] };
  return { activities: status === "online" || status === "offline" ? [] : [status] };
}

export function statusOf({ tuples, person }: PresenceDocument): Status {
  if (!tuples.some(({ basic }) => basic === "open")) return "offline";
  if (person === undefined) return "online";
  const { activities, activityNotes, otherActivities } = person;
  const status = SHOWN_AS.find((row) => activities.some((one) => row[1].includes(one)))?.[0] ?? "online";
  const isBackSoon = activityNotes?.some(saysBeRightBack) === true || otherActivities?.some(saysBeRightBack) === true;
  return isBackSoon && (status === "away" || status === "online") ? "be-right-back" : status;
}

/** The note to show beside a status: the person's, or else the document's (RFC 4479 §5), or else a tuple's. */
export function noteOf({ person, notes, tuples }: PresenceDocument): string | undefined {
  const onActivity = person?.activityNotes?.filter((note) => !saysBeRightBack(note));
  const candidates = [person?.notes, onActivity, notes, ...tuples.map((tuple) => tuple.notes)];
  return candidates.flatMap((list) => list ?? [])[0]?.text;
}

/** The document that one device publishes for a status. */
export function presenceWith(
  entity: string,
  status: Status,
  { note, contact }: { readonly note?: string; readonly contact?: string } = {},
): PresenceDocument {
  return {
    entity,
    tuples: [defined({ basic: status === "offline" ? "closed" : "open", contact })],
    person: defined({ ...personWith(status), notes: note ? [{ text: note }] : undefined }),
  };
}
