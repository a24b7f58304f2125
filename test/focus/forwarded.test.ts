import { expect, test } from "vitest";
import { attendeesAmong } from "../../client-web/state/attendee.ts";
import { withCredentials } from "../../sip/index.ts";
import { DOMAIN, seconds, uriOf } from "../support/virtual/office.ts";
import { outsider, refusing, storeScript, trunkSettings } from "../support/virtual/routing.ts";
import { endpointIn, meeting, on, press } from "./meeting.ts";

const forwardingTo = (target: string) =>
  `<cpl><incoming><location url="${uriOf(target)}"><proxy/></location></incoming></cpl>`;

/** dee, an owner, forwards her calls to eve, who has answered the room's. */
async function forwarded() {
  const scene = await meeting("board");
  const { place, bo, room } = scene;
  const [dee, eve] = [place.device("dee"), place.device("eve")];
  await place.setRoom("board", { owners: ["ann", "dee"] });
  await storeScript(dee, forwardingTo("eve"));
  await eve.register();
  await bo.refer(room, "dee");
  return { ...scene, eve, eves: await (await eve.incoming()).answer() };
}

test("whoever answers a forwarded invitation has the sound, and none of the invitee's powers", async () => {
  const { eves, anns, cys, place, streamOf } = await forwarded();
  const chat = await eves.send("MESSAGE", "text/plain", "This is dee");
  expect([await eves.command("remove", on("cy")), await eves.command("end"), chat.status]).toEqual([403, 403, 403]);
  expect([cys.ending, streamOf(eves).standing]).toEqual([undefined, { admitted: true, muted: false }]);
  await anns.command("mute", on("dee"));
  await press(place, eves, "*6");
  expect(streamOf(eves).standing.muted).toBe(true);
});

test("the roster says that an invitation was answered elsewhere, also after a restart", async () => {
  const { ann, room, floor, place } = await forwarded();
  expect(endpointIn(floor, "dee")?.displayText).toBe("Forwarded");
  await place.restart();
  expect(endpointIn(await ann.watchRoom(room), "dee")?.displayText).toBe("Forwarded");
});

test("a removed user does not get back in by answering for someone else", async () => {
  const { anns, bo, cy, room, place } = await meeting();
  await anns.command("remove", on("cy"));
  await cy.register();
  await storeScript(place.device("dee"), forwardingTo("cy"));
  await bo.refer(room, "dee");
  const call = await (await cy.incoming()).answer();
  await place.clock.advance(seconds(1));
  expect([call.ending, place.mixer.openStreams.length]).toEqual(["they-left", 2]);
});

test("chat does not follow an invitation that was forwarded to a number", async () => {
  const settings = { outboundUsers: ["dee"], ...trunkSettings(["+1*=sip:gateway.example"]) };
  const { ann, anns, room, place } = await meeting("conference", settings);
  const gateway = outsider(place, "gateway.example");
  await storeScript(place.device("dee"), forwardingTo("tel:+15550100"));
  await ann.refer(room, "dee");
  await (await gateway.incoming()).answer();
  await anns.send("MESSAGE", "text/plain", "hello");
  expect(gateway.received("MESSAGE")).toEqual([]);
});

test.each(["UDP", "TCP", "WS"] as const)("an invitee's own device on %s has their powers", async (protocol) => {
  const { ann, room, place } = await meeting("board");
  const desk = place.device("ann", { protocol });
  desk.host.tcp = "accepts";
  await desk.register();
  await ann.refer(room, "ann");
  expect(await (await (await desk.incoming()).answer()).command("lock")).toBe(200);
});

test("moving one's call in a locked room does not let in whoever it is forwarded to", async () => {
  const { anns, bo, bos, room, place } = await meeting();
  const eve = place.device("eve", { protocol: "WS" });
  await eve.register();
  await storeScript(bo, forwardingTo("eve"));
  await anns.command("lock");
  const moving = await bo.refer(room, `${uriOf("bo")}?Replaces=${encodeURIComponent(bos.replaces)}`);
  const call = await (await eve.incoming()).answer();
  await place.settle();
  expect([moving.sipfrags.at(-1), call.ending === undefined, bos.ending]).toEqual([403, false, undefined]);
});

test("the web client marks the forwarded call, and no other", async () => {
  const { floor } = await forwarded();
  const marked = attendeesAmong(floor.conference.users).filter(({ isForwarded }) => isForwarded);
  expect(marked.map(({ user }) => user)).toEqual(["dee"]);
});

/** One phone has eve's account and another user's. */
async function sharedWith(user: string) {
  const scene = await meeting("board");
  const { place } = scene;
  const [other, phone] = [place.device(user), place.device("eve")];
  await phone.register();
  const parties = { From: `<${uriOf(user)}>;tag=1`, To: `<${uriOf(user)}>` };
  const contact = phone.contact.replace("eve", user);
  const register = phone.build("REGISTER", `sip:${DOMAIN}`, { ...parties, Contact: contact });
  const send = withCredentials(phone.sendPlain, { username: user, password: `pw-${user}` });
  expect((await phone.begin(register, send).final()).status).toBe(200);
  return { ...scene, other, phone };
}

test("a colleague who shares the invitee's flow does not get their powers", async () => {
  const { other: dee, phone, bo, room, floor, place } = await sharedWith("dee");
  await place.setRoom("board", { owners: ["ann", "dee"] });
  await storeScript(dee, forwardingTo("eve"));
  await bo.refer(room, "dee");
  const call = await (await phone.incoming()).answer();
  expect([await call.command("lock"), endpointIn(floor, "dee")?.displayText]).toEqual([403, "Forwarded"]);
});

test("a colleague who shares a removed user's flow may answer a forwarded invitation", async () => {
  const { phone, anns, bo, room, place } = await sharedWith("cy");
  await anns.command("remove", on("cy"));
  await storeScript(place.device("dee"), forwardingTo("eve"));
  const refer = await bo.refer(room, "dee");
  const call = await (await phone.incoming()).answer();
  await place.settle();
  expect([refer.sipfrags.at(-1), call.ending]).toEqual([200, undefined]);
});

test("a contact that an admin registered for the invitee is their own device", async () => {
  const { ann, room, floor, place } = await meeting("board");
  const desk = outsider(place, "desk.example");
  place.device("dee");
  place.admins.add("ann");
  await ann.register({ To: `<${uriOf("dee")}>`, Contact: "<sip:dee@desk.example>" });
  await ann.refer(room, "dee");
  const call = await (await desk.incoming()).answer();
  expect([await call.command("raise-hand"), endpointIn(floor, "dee")?.displayText]).toEqual([200, "Phone"]);
});

test("a removed user does not get back in by answering for an outsider", async () => {
  const { ann, anns, cy, room, place } = await meeting("conference", { outboundUsers: ["ann"] });
  await anns.command("remove", on("cy"));
  await cy.register();
  refusing(outsider(place, "far.example"), 302, `<${uriOf("cy")}>`);
  const refer = await ann.refer(room, "sip:zed@far.example");
  await (await cy.incoming()).answer();
  await place.settle();
  expect([refer.sipfrags.at(-1), place.mixer.openStreams.length]).toEqual([403, 2]);
});
