import type { Phrase, Text } from "../text/index.ts";

/** Why a room hung up. */
export type Farewell = keyof Text["meetings"]["farewells"];

/** By the text of the BYE's Reason, which is all that tells them apart. farewell.test.ts holds the focus to them. */
const FAREWELLS: readonly (readonly [RegExp, Farewell])[] = [
  [/^Removed by a moderator/, "removed"],
  [/^A moderator ended the meeting/, "ended"],
  [/^The (conference|meeting) has ended/, "over"],
  [/^A moderator did not let you in/, "denied"],
  [/^Nobody let you in/, "unanswered"],
  [/^The room is locked/, "locked"],
  [/^Replaced by another call/, "moved"],
  [/^The guest link has expired/, "expired"],
  [/^The guest link/, "revoked"],
];

export function farewellIn(cause: string | undefined): Farewell | undefined {
  return cause === undefined ? "over" : FAREWELLS.find(([words]) => words.test(cause))?.[1];
}

export function explainFarewell(cause: string | undefined): Phrase {
  const farewell = farewellIn(cause);
  return (text) => (farewell === undefined ? text.meetingEndedBy(cause ?? "") : text.meetings.farewells[farewell]);
}
