import { expect, test } from "vitest";
import { dialogIn } from "../../client-web/signalling/headers.ts";
import { attendeesAmong, failuresAmong, isPresent } from "../../client-web/state/attendee.ts";
import { explainFarewell, farewellIn } from "../../client-web/state/farewell.ts";
import { guestTokenIn } from "../../client-web/state/place.ts";
import { english } from "../../client-web/text/english.ts";
import { powersOver } from "../../client-web/views/moderation/powers.ts";
import type { ConferenceEndpoint, ConferenceUser } from "../../sip/documents/index.ts";

function user(
  name: string,
  more: Partial<ConferenceUser> = {},
  endpoint: Partial<ConferenceEndpoint> = {},
): ConferenceUser {
  const entity = name.includes(":") ? name : `sip:${name}@example.test`;
  return { entity, endpoints: [{ entity: `${entity};endpoint=1`, status: "connected", ...endpoint }], ...more };
}

test("hands are numbered in the order in which they were raised", () => {
  const users = [
    user("ann", { handRaised: "2026-01-01T10:00:02Z" }),
    user("bo"),
    user("cy", { handRaised: "2026-01-01T10:00:01Z" }),
  ];
  expect(attendeesAmong(users).map(({ hand }) => hand)).toEqual([2, undefined, 1]);
});

test("those in the lobby and those awaited are not present, and only a guest's name loses its mark", () => {
  const attendees = attendeesAmong([
    user("guest~1", { displayText: "(Guest) Gil", roles: ["guest"] }, { status: "dialing-in" }),
    user("bo", { displayText: "(Guest) Bo" }, { status: "pending", referred: { by: "sip:ann@example.test" } }),
  ]);
  expect(attendees).toMatchObject([
    { state: "lobby", role: "guest", plainName: "Gil" },
    { state: "pending", plainName: "(Guest) Bo", invitedBy: "ann" },
  ]);
  expect(attendees.filter(isPresent)).toEqual([]);
});

test("an invitation has failed only if its call was never up", () => {
  const ended = {
    status: "disconnected",
    joiningMethod: "dialed-out",
    disconnectionInfo: { reason: "486 Busy Here" },
  } as const;
  const users = [user("bo", {}, ended), user("cy", {}, { ...ended, joiningInfo: { when: "2026-01-01T10:00:00Z" } })];
  expect([...failuresAmong(users)]).toEqual([["bo", 486]]);
});

test("nobody is offered a power that the server would refuse them", () => {
  const [owner, moderator, participant, guest, number] = attendeesAmong([
    user("ann", { roles: ["owner", "moderator"] }),
    user("bo", { roles: ["moderator"] }),
    user("cy", { roles: ["participant"] }, { mutedBy: "moderator" }),
    user("guest~1", { roles: ["guest"] }),
    user("tel:+15550100", { roles: ["participant"] }),
  ]);
  expect(powersOver(participant!, moderator)).toEqual(["unmute", "promote", "hand-over", "remove"]);
  expect(powersOver(participant!, owner)).toEqual(["unmute", "promote", "remove"]);
  expect(powersOver(moderator!, owner)).toEqual(["mute", "demote", "remove"]);
  expect(powersOver(owner!, moderator)).toEqual(["mute"]);
  for (const outsider of [guest!, number!]) expect(powersOver(outsider, moderator)).toEqual(["mute", "remove"]);
  expect([powersOver(guest!, participant), powersOver(participant!, participant)]).toEqual([[], ["hang-up"]]);
});

test("a goodbye is told by its reason, and one that is new to the client is passed on as it is", () => {
  const causes = ["The guest link has expired", "The guest link is no longer valid", "Nobody let you in", undefined];
  expect(causes.map(farewellIn)).toEqual(["expired", "revoked", "unanswered", "over"]);
  expect(explainFarewell("The room was removed")(english)).toContain("The room was removed");
});

test("Replaces names the same dialog however it is spelt", () => {
  expect(dialogIn(" a@b ; From-Tag = 2;early-only;to-tag=1")).toBe("a@b;to-tag=1;from-tag=2");
});

test("any path under /guest/ is a guest's page", () => {
  expect(["/guest/a.b/", "/guest/", "/join/guest"].map(guestTokenIn)).toEqual(["a.b", "", undefined]);
});
