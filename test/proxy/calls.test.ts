import { expect, onTestFinished, test, vi } from "vitest";
import { Presence } from "../../server/wiring/presence.ts";
import type { CallReport, ServerTransaction } from "../../sip/index.ts";
import { audioSdp } from "../support/virtual/call.ts";
import { LATENCY } from "../support/virtual/network.ts";
import { minutes, NOTHING, seconds } from "../support/virtual/office.ts";
import { outsider, refusing, storeScript, trunkSettings } from "../support/virtual/routing.ts";
import { connect, scene } from "./anchor/scene.ts";

const hours = (count: number) => minutes(60 * count);

async function watched(...args: Parameters<typeof scene>) {
  const spy = vi.spyOn(Presence.prototype, "reportCall");
  onTestFinished(() => spy.mockRestore());
  const reports = (): CallReport[] => spy.mock.calls.map(([report]) => report);
  /** The states of each of a user's dialogs. */
  const story = (user: string) => {
    const own = reports().filter(({ address }) => address === user);
    const statesOf = (id: string) => own.filter((report) => report.id === id).map(({ state }) => state);
    return [...new Set(own.map(({ id }) => id))].map((id) => statesOf(id).join(" "));
  };
  const lit = () =>
    [...new Map(reports().map((report) => [report.id, report])).values()]
      .filter(({ state }) => state !== "terminated")
      .map(({ address, state }) => `${address} ${state}`)
      .sort();
  const parts = await scene(...args);
  const stored = () => [...parts.store.rows.values()].filter(({ kind }) => kind === "calls").length;
  return { ...parts, reports, story, lit, stored, forget: () => spy.mockClear() };
}

const routes = ({ request }: ServerTransaction) =>
  request.headers.lines("record-route").map((route) => ["Record-Route", route] as const);

const WHOLE = "trying early confirmed terminated";
const UNANSWERED = "trying early terminated";
const BOTH = ["ann confirmed", "bo confirmed"];

test("each side of a call is reported from its own point of view", async () => {
  const { ann, bo, reports, story } = await watched();
  const { outgoing } = await connect(ann, bo, { headers: { From: '"Ann" <sip:ann@example.test>;tag=a' } });
  const { callId, remoteTag } = outgoing.dialog.state;
  const [ofAnn, ofBo] = [{ uri: "sip:ann@example.test", displayName: "Ann" }, { uri: "sip:bo@example.test" }];
  expect(reports().slice(-2)).toMatchObject([
    { address: "ann", direction: "initiator", callId, localTag: "a", remoteTag, remote: ofBo },
    { address: "bo", direction: "recipient", callId, localTag: remoteTag, remoteTag: "a", remote: ofAnn },
  ]);
  await outgoing.hangUp();
  expect([story("ann"), story("bo")]).toEqual([[WHOLE], [WHOLE]]);
});

test("a fork reports each device, and one that is not there stops when another answers", async () => {
  const { ann, bo, place, network, story } = await watched();
  const [second, dead] = [place.device("bo"), place.device("bo")];
  for (const device of [second, dead]) await device.register();
  network.fate = ({ to }) => (to === dead.host ? [] : [LATENCY]);
  await connect(ann, bo);
  expect(story("bo").sort()).toEqual(["trying early confirmed", UNANSWERED, "trying terminated"]);
});

test("of two answers at once, the one that the caller ends goes out and the other stays", async () => {
  const { ann, bo, place, lit, story } = await watched();
  const second = place.device("bo");
  await second.register();
  ann.dial("bo");
  for (const call of [await bo.incoming(), await second.incoming()]) await call.pickUp();
  await place.settle();
  expect([lit(), story("ann")]).toEqual([BOTH, ["trying early early confirmed", "confirmed terminated"]]);
});

test("a script's or a phone's forwarding lights whoever really rings", async () => {
  const { ann, bo, cy, nat, story } = await watched();
  await cy.register();
  await storeScript(bo, '<cpl><incoming><location url="sip:cy@example.test"><proxy/></location></incoming></cpl>');
  refusing(cy, 302, "<sip:nat@example.test>");
  ann.dial("bo");
  await (await (await nat.incoming()).answer()).hangUp();
  expect(["ann", "bo", "cy", "nat"].map(story)).toEqual([[WHOLE], [], ["trying terminated"], [WHOLE]]);
});

test("a transfer moves the lamps, and its last NOTIFY passes after the BYE", async () => {
  const { ann, bo, cy, lit } = await watched();
  await cy.register();
  const { outgoing, incoming } = await connect(ann, bo);
  await incoming.request("REFER", [["Refer-To", "<sip:cy@example.test>"]]);
  await incoming.hangUp();
  await connect(ann, cy);
  await outgoing.request("NOTIFY", [["Event", "refer"]]);
  expect([lit(), bo.received("NOTIFY").length]).toEqual([["ann confirmed", "cy confirmed"], 1]);
});

test("a call with a trunk lights the user alone, and the trunk is not probed", async () => {
  const trunks = trunkSettings(["+1*=sip:gateway.example"], ["198.51.100.6"]);
  const { ann, bo, place, clock, lit } = await watched({ outboundUsers: ["ann"], ...trunks });
  const gateway = outsider(place, "gateway.example");
  ann.dial("+15550100");
  const out = await (await gateway.incoming()).answer();
  const { outgoing } = await connect(gateway, bo, { headers: { From: "<sip:+15550199@gateway.example>;tag=1" } });
  await clock.advance(minutes(5));
  expect([lit(), gateway.received("OPTIONS")]).toEqual([BOTH, []]);
  for (const call of [out, outgoing]) await call.hangUp();
  expect(lit()).toEqual([]);
});

test("a room's call to a user is not the proxy's to report", async () => {
  const { ann, bo, place, stored, forget, story } = await watched();
  await ann.call("standup");
  forget();
  await ann.refer("standup", "bo");
  await (await bo.incoming()).answer();
  await place.settle();
  expect([stored(), story("bo").length <= 1]).toEqual([0, true]);
});

test("an anchored call that the server ends goes out", async () => {
  const { ann, wes, place, lit, stored } = await watched();
  await connect(wes, ann);
  expect(lit()).toEqual(["ann confirmed", "wes confirmed"]);
  void place.core.stop("end");
  await place.settle();
  expect([lit(), stored()]).toEqual([[], 0]);
});

test("200 short calls that are answered, cancelled or rejected leave nothing", async () => {
  const { ann, bo, place, story } = await watched();
  for (let count = 0; count < 200; count++) {
    const call = ann.dial("bo");
    const ringing = await bo.incoming();
    if (count % 4 === 0) await (await ringing.answer()).hangUp();
    else if (count % 4 === 1) await ringing.reject(486);
    else call.cancel();
    if (count % 4 === 3) await ringing.pickUp(); // It crosses the CANCEL.
  }
  expect(await place.leftovers(hours(2))).toEqual(NOTHING);
  expect([...story("ann"), ...story("bo")].filter((states) => !states.endsWith("terminated"))).toEqual([]);
  expect(story("ann")).toHaveLength(200);
}, 30_000);

test("probes leave a healthy call lit and its CSeq numbers free", async () => {
  const { ann, bo, clock, lit, store } = await watched();
  const { outgoing, incoming } = await connect(ann, bo);
  const { writes } = store;
  await clock.advance(minutes(10));
  expect([lit(), ann.received("OPTIONS").length, store.writes]).toEqual([BOTH, 10, writes]);
  const replies = [await incoming.request("INFO"), await outgoing.request("INFO")];
  expect(replies.map(({ status }) => status)).toEqual([200, 200]);
});

test("a phone that loses power goes out within 92 s, and the call is forgotten after a day", async () => {
  const { ann, bo, place, clock, network, lit } = await watched();
  const { outgoing } = await connect(ann, bo);
  network.fate = ({ to, from }) => (to === bo.host || from === bo.host ? [] : [LATENCY]);
  await clock.advance(seconds(92));
  expect([lit(), outgoing.ending]).toEqual([[], undefined]);
  expect(await place.leftovers(hours(24.1))).toEqual(NOTHING);
});

test("a call that was only cut off for a while lights again, as a new dialog", async () => {
  const { ann, bo, clock, network, story } = await watched();
  const { outgoing, incoming } = await connect(ann, bo);
  network.fate = () => [];
  await clock.advance(minutes(3));
  network.fate = () => [LATENCY];
  await clock.advance(minutes(3));
  await outgoing.reinvite(audioSdp({ lines: ["a=sendonly"] }));
  expect([story("bo"), incoming.remoteSdp.includes("sendonly")]).toEqual([[WHOLE, "confirmed"], true]);
});

test("a connection that closes for good goes out within 2 minutes, and one that comes back stays lit", async () => {
  const { wes, place, clock, lit } = await watched();
  const other = place.device("cy", { protocol: "WS" });
  await connect(other, wes);
  wes.host.disconnect();
  await clock.advance(seconds(70));
  wes.reconnect();
  await wes.register();
  await clock.advance(minutes(3));
  expect(lit()).toEqual(["cy confirmed", "wes confirmed"]);
  wes.host.disconnect();
  await clock.advance(minutes(2));
  expect(lit()).toEqual([]);
});

test("phones that accept any OPTIONS keep a lamp lit for 12 hours at most, and the call still works", async () => {
  const { ann, bo, clock, lit } = await watched();
  // No session is made, so that none is refreshed.
  for (const device of [ann, bo])
    device.intercept = (transaction) => Boolean(transaction.reply(200, routes(transaction)));
  const invite = ann.begin(ann.build("INVITE", "bo"));
  const dialog = ann.dialogs.asClient(invite.request, await invite.final(), { flow: ann.flow });
  await clock.advance(hours(11.9));
  expect(lit()).toEqual(BOTH);
  await clock.advance(hours(0.2));
  expect(lit()).toEqual([]);
  expect([(await ann.begin(dialog.build("INFO")).final()).status, lit()]).toEqual([200, BOTH]);
}, 30_000);

test("removing an account puts its call out, and the other end can hang up even after a restart", async () => {
  const { ann, bo, place, lit, stored } = await watched();
  const { outgoing, incoming } = await connect(ann, bo);
  place.remove("user", "ann");
  await place.settle();
  await place.restart();
  expect(lit()).toEqual([]);
  await incoming.hangUp();
  expect([outgoing.ending, stored()]).toEqual(["they-left", 0]);
});

test("after a restart the call is reported again under its ids, and its BYE clears it", async () => {
  const { ann, bo, place, reports, forget, lit, stored } = await watched();
  const { incoming } = await connect(ann, bo);
  const before = reports().slice(-2);
  forget();
  await place.restart(seconds(5));
  expect(reports()).toEqual(before);
  await incoming.hangUp();
  expect([lit(), stored()]).toEqual([[], 0]);
});

test("the calls from before a restart are not all probed at once", async () => {
  const { ann, bo, place, clock } = await watched();
  for (let count = 0; count < 3; count++) await connect(ann, bo);
  await place.restart();
  await clock.advance(seconds(45));
  const early = bo.received("OPTIONS").length;
  await clock.advance(seconds(16));
  expect([early, bo.received("OPTIONS").length]).toEqual([1, 3]);
});

test("a call does not wait for a store that is away, and is stored once it is back", async () => {
  const { ann, bo, store, clock, lit, stored } = await watched();
  store.failing = true;
  await connect(ann, bo);
  expect([lit(), stored()]).toEqual([BOTH, 0]);
  store.failing = false;
  await clock.advance(seconds(61));
  expect(stored()).toBe(1);
});

test("a call that ends while the store is away is deleted once it is back", async () => {
  const { ann, bo, store, clock, stored } = await watched();
  const { outgoing } = await connect(ann, bo);
  store.failing = true;
  await outgoing.hangUp();
  store.failing = false;
  await clock.advance(seconds(61));
  expect(stored()).toBe(0);
});

test("a call whose record was lost in a crash can still be hung up", async () => {
  const { ann, bo, place, store } = await watched();
  store.failing = true;
  const { outgoing, incoming } = await connect(ann, bo);
  await place.restart();
  await outgoing.hangUp();
  expect(incoming.ending).toBe("they-left");
});
