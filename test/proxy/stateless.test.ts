import { expect, test } from "vitest";
import { audioSdp } from "../support/virtual/call.ts";
import { LATENCY } from "../support/virtual/network.ts";
import { minutes, office, seconds } from "../support/virtual/office.ts";
import { answering, bareCall, refusing, storeScript } from "../support/virtual/routing.ts";

async function stateless() {
  const scene = await office({ proxyMode: "stateless" });
  const spare = scene.place.device("bo");
  await scene.bo.register();
  await spare.register({ Contact: `${spare.contact};q=0.5` });
  await scene.clock.advance(seconds(40));
  return { ...scene, spare };
}

test("a call goes to the best device only, with no 100, and can be answered after a restart", async () => {
  const { ann, bo, spare, place, clock } = await stateless();
  const call = ann.dial("bo");
  const ringing = await bo.incoming();
  await clock.advance(seconds(40));
  expect([call.provisional.map(({ status }) => status), spare.inbox, place.endpoint.transactions]).toEqual([
    [180],
    [],
    0,
  ]);
  expect(ringing.invite?.request.headers.get("proxy-authorization")).toBeUndefined();
  await place.restart();
  await ringing.answer();
  await ringing.hangUp();
  expect([call.status, call.ending]).toEqual([200, "they-left"]);
});

test("the sender's retransmissions are forwarded as the same request, and the server adds none", async () => {
  const { ann, bo, network } = await stateless();
  let lost = 0;
  network.fate = ({ to }) => (to === bo.host && lost++ < 2 ? [] : [LATENCY]);
  expect((await ann.request("MESSAGE", "bo")).status).toBe(200);
  const forwarded = network.sent(/^MESSAGE/, bo.host);
  expect([forwarded.length, new Set(forwarded.map(({ text }) => text)).size]).toEqual([3, 1]);
  expect(network.sent(/^MESSAGE[^]*Proxy-Authorization/)).toHaveLength(3);
});

test("a CANCEL and the ACK for its 487 follow their INVITE", async () => {
  const { ann, bo, network, clock } = await stateless();
  const invite = ann.begin(ann.build("INVITE", "bo"));
  const ringing = await bo.incoming();
  invite.cancel();
  await clock.advance(seconds(10));
  expect([(await invite.final()).status, ringing.cancelled]).toEqual([487, "no reason"]);
  expect(network.sent(/^SIP\/2.0 487/, ann.host)).toHaveLength(1);
});

test("a stranger's request or CANCEL, another's name, and a response with a forged Via go nowhere", async () => {
  const { ann, bo, cy, place, network } = await stateless();
  const eve = place.stranger("eve");
  const statuses = [
    await eve.request("MESSAGE", "bo"),
    await eve.request("CANCEL", "bo"),
    await ann.request("MESSAGE", "bo", { From: "<sip:cy@example.test>;tag=1" }),
  ];
  expect([statuses.map(({ status }) => status), bo.inbox]).toEqual([[407, 481, 403], []]);

  await ann.request("MESSAGE", "bo");
  const answer = network.sent(/^SIP\/2.0 200[^]*back=/).at(-1)!.text;
  const redirected = answer.replace(/back=([\w-]+)/, (_, back: string) => {
    const text = Buffer.from(back, "base64url").toString("latin1").replace(ann.host.address, cy.host.address);
    return `back=${Buffer.from(text, "latin1").toString("base64url")}`;
  });
  bo.host.send(bo.flow, Buffer.from(redirected));
  await place.settle();
  expect(network.sent(/./, cy.host)).toEqual([]);
});

test("a user's script is still obeyed", async () => {
  const { ann, bo } = await stateless();
  await storeScript(bo, '<cpl><incoming><reject status="busy"/></incoming></cpl>');
  expect([(await ann.call("bo")).status, bo.inbox]).toEqual([486, []]);
});

test("requests within the call make no transaction either, and a forged token still goes nowhere", async () => {
  const { ann, bo, place, clock, network } = await stateless();
  const call = ann.dial("bo");
  const answered = await (await bo.incoming()).answer();
  await clock.advance(seconds(40));
  await call.reinvite(audioSdp({ lines: ["a=sendonly"] }));
  bo.intercept = (transaction) => Boolean(transaction.reply(180));
  const withdrawn = call.begin("INVITE");
  await place.settle();
  withdrawn.cancel();
  const statuses = [(await withdrawn.final()).status, (await answered.request("INFO")).status];
  await clock.advance(seconds(2));
  expect([statuses, answered.remoteSdp.includes("sendonly"), place.endpoint.transactions]).toEqual([
    [487, 200],
    true,
    0,
  ]);
  expect(network.sent(/^SIP\/2.0 487/, ann.host)).toHaveLength(1);

  const forged = call.dialog.build("INFO");
  forged.headers.set("Call-ID", "another");
  const refer = await call.request("REFER", [["Refer-To", "<tel:+19005550100>"]]);
  expect([(await ann.begin(forged).final()).status, refer.status]).toEqual([403, 403]);
});

test("a phone's 100 is passed on, so that its caller can cancel", async () => {
  const { ann, bo, place } = await stateless();
  bo.intercept = (transaction) => Boolean(transaction.reply(100));
  const invite = ann.begin(ann.build("INVITE", "bo"));
  await place.settle();
  invite.cancel();
  await place.settle();
  expect(invite.replies.map(({ status }) => status)).toEqual([100, 487]);
});

test("a request from TCP to UDP is repeated by the server, since its sender will not (§16.1)", async () => {
  const { bo, place, network } = await stateless();
  let lost = 0;
  network.fate = ({ to }) => (to === bo.host && lost++ < 1 ? [] : [LATENCY]);
  expect((await place.device("cy", { protocol: "TCP" }).request("MESSAGE", "bo")).status).toBe(200);
});

test("a phone cannot redirect a caller who may call out to a number", async () => {
  const { ann, bo } = await office({ proxyMode: "stateless", outboundUsers: ["ann"] });
  await refusing(bo, 302, "<tel:+19005550100>").register();
  expect((await ann.call("bo")).status).toBe(403);
});

test("a repeat of an authenticated request does not pass with no hops left, or once its account is gone", async () => {
  const { ann, bo, place, network } = await stateless();
  await ann.request("MESSAGE", "bo");
  const { text } = network.sent(/^MESSAGE/, place.host).at(-1)!;
  ann.host.send(ann.flow, Buffer.from(text.replace(/Max-Forwards: \d+/, "Max-Forwards: 0")));
  await place.clock.advance(seconds(40));
  place.remove("user", "ann");
  ann.host.send(ann.flow, Buffer.from(text));
  await place.settle();
  expect(network.sent(/^MESSAGE/, bo.host)).toHaveLength(1);
});

test("a response that has no Via but ours is not passed back", async () => {
  const { ann, bo, place, network } = await stateless();
  await ann.request("MESSAGE", "bo");
  const { text } = network.sent(/^SIP\/2.0 200[^]*back=/).at(-1)!;
  bo.host.send(bo.flow, Buffer.from(text.replace(/^Via: (?!.*back=).*\r\n/m, "")));
  await place.settle();
  expect(network.sent(/^SIP\/2.0 200/, ann.host)).toHaveLength(1);
});

test("a token of stateless mode is good for a week", async () => {
  const { ann, bo, clock } = await stateless();
  answering(bo);
  const send = await bareCall(ann, "bo");
  await clock.advance(minutes(6 * 24 * 60));
  const first = await send("INFO");
  await clock.advance(minutes(24 * 60));
  expect([first, await send("INFO")]).toEqual([200, 481]);
});
