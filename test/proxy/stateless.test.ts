import { expect, test } from "vitest";
import { LATENCY } from "../support/virtual/network.ts";
import { office, seconds } from "../support/virtual/office.ts";
import { storeScript } from "../support/virtual/routing.ts";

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
