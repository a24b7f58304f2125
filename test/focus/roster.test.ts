import { expect, test } from "vitest";
import { Roster } from "../../focus/roster.ts";
import type { ServerTransaction } from "../../sip/index.ts";
import { VirtualClock } from "../support/virtual/clock.ts";
import { office } from "../support/virtual/office.ts";
import { conferenceStates, rosterLine } from "../support/virtual/watch.ts";

test("a subscriber gets the full state, then only what changed, in versions that rise by one", async () => {
  const { ann, bo, cy } = await office();
  await ann.call("standup");
  const watch = await cy.watchRoom("standup");
  await (await bo.call("standup")).hangUp();

  expect(watch.rosters).toEqual([
    "ann connected",
    "ann connected, bo connected",
    "ann connected, bo disconnected",
    "ann connected",
  ]);
  expect(watch.conferenceDocuments.map(({ state, version, users }) => [state, version, users?.length])).toEqual([
    ["full", 1, 1],
    ["partial", 2, 1],
    ["partial", 3, 1],
    ["partial", 4, 1],
  ]);
  expect(watch.conferenceDocuments.map(({ conferenceState }) => conferenceState?.userCount)).toEqual([1, 2, 1, 1]);
});

test("each subscription counts its own versions, and a refresh brings the full state", async () => {
  const { ann, bo, cy, place } = await office();
  const early = await bo.watchRoom("standup");
  await ann.call("standup");
  const late = await cy.watchRoom("standup");
  early.subscriber.refresh();
  await place.settle();
  expect(early.conferenceDocuments.map(({ state, version }) => `${state} ${version}`)).toEqual([
    "full 1",
    "partial 2",
    "full 3",
  ]);
  expect(late.conferenceDocuments.map(({ version }) => version)).toEqual([1]);
});

test("a participant is shown with name, joining method and media, and with the SSRC once it is known", async () => {
  const { ann, bo, mixer, place } = await office();
  await ann.call("standup", { headers: { From: '"안나 <b>\\"&" <sip:ann@example.test>;tag=1' } });
  const watch = await bo.watchRoom("standup");
  mixer.openStreams[0]!.events.source(0xfffffff0);
  await place.settle();
  expect(watch.conference.users).toMatchObject([
    {
      entity: "sip:ann@example.test",
      displayText: '안나 <b>"&',
      endpoints: [{ joiningMethod: "dialed-in", media: [{ type: "audio", srcId: "4294967280", status: "sendrecv" }] }],
    },
  ]);
});

test("the account's name wins over what the phone claims", async () => {
  const { ann, bo, place } = await office();
  place.users.set("ann", { name: "ann", displayName: "Ann Lee" });
  await ann.call("standup", { headers: { From: '"The boss" <sip:ann@example.test>;tag=1' } });
  expect((await bo.watchRoom("standup")).conference.users[0]?.displayText).toBe("Ann Lee");
});

test("a user's two devices are two endpoints of one user, and one can leave", async () => {
  const { ann, bo, place } = await office();
  const first = await ann.call("standup");
  await place.device("ann").call("standup");
  const watch = await bo.watchRoom("standup");
  await first.hangUp();
  expect(watch.rosters).toEqual(["ann connected, ann connected", "ann connected, ann disconnected", "ann connected"]);
  expect(watch.conference.conferenceState?.userCount).toBe(1);
});

test("someone who joins and leaves while a NOTIFY is unanswered is still seen", async () => {
  const { ann, bo, cy, place } = await office();
  const watch = await cy.watchRoom("standup");
  let held: ServerTransaction | undefined;
  cy.intercept = (transaction) => Boolean((held = transaction));
  await ann.call("standup");
  await (await bo.call("standup")).hangUp();
  cy.intercept = undefined;
  await cy.dialogs.find(held!.request)?.receive(held!);
  await place.settle();
  expect(watch.rosters).toEqual(["", "ann connected", "ann connected, bo disconnected", "ann connected"]);
});

test("a subscriber that refused a document gets the full state with the next change", async () => {
  const { ann, bo, cy } = await office();
  const watch = await cy.watchRoom("standup");
  cy.intercept = (transaction) => Boolean(transaction.reply(400));
  await ann.call("standup");
  cy.intercept = undefined;
  await bo.call("standup");
  expect(watch.rosters).toEqual(["", "ann connected, bo connected"]);
});

test("a participant may subscribe within its call, and the subscription outlasts the call", async () => {
  const { ann, place } = await office();
  const call = await ann.call("standup");
  ann.intercept = (transaction) => transaction.request.method === "NOTIFY" && Boolean(transaction.reply(200));
  expect((await call.request("SUBSCRIBE", [["Event", "conference"]])).status).toBe(200);
  await place.settle();
  await call.hangUp();
  const bodies = ann.received("NOTIFY").map(({ body }) => body);
  expect(conferenceStates(bodies).map(rosterLine)).toEqual(["ann connected", "ann disconnected", ""]);
});

test("a subscriber too far behind gets the full state instead of a partial with holes", () => {
  const roster = new Roster("sip:room@example.test", {}, new VirtualClock(), () => undefined);
  const feed = roster.feed();
  const bodies = [feed.next(true, 1)!];
  const member = (name: string) => ({ entity: `sip:${name}@example.test`, displayText: name });
  roster.show(member("ann"), { entity: "sip:a@example.test", status: "connected" });
  for (let count = 0; count < 10_000; count++) {
    roster.show(member("bo"), { entity: "sip:b@example.test", status: count % 2 ? "connected" : "on-hold" });
  }
  bodies.push(feed.next(false, 2)!);
  expect(conferenceStates(bodies).map(rosterLine)).toEqual(["", "ann connected, bo connected"]);
  expect(feed.next(false, 3)).toBeUndefined();
});
