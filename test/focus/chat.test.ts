import iconv from "iconv-lite";
import { expect, test } from "vitest";
import type { Device } from "../support/virtual/device.ts";
import { office, seconds } from "../support/virtual/office.ts";

const TEXT = { "Content-Type": "text/plain" };
const heardBy = (device: Device) => device.received("MESSAGE").map(({ body }) => body.toString());

async function meeting() {
  const scene = await office();
  scene.place.users.set("ann", { name: "ann", displayName: 'Ann "A" Lee' });
  return { ...scene, anns: await scene.ann.call("standup"), bos: await scene.bo.call("standup") };
}

test("a message to the room reaches every other device in it, from the room and with the sender shown", async () => {
  const { ann, bo, cy, place } = await meeting();
  const annsDesk = place.device("ann", { protocol: "TCP", behindNat: true });
  await annsDesk.call("standup");
  await cy.register();
  expect((await ann.request("MESSAGE", "standup", TEXT, "안녕 <b>")).status).toBe(200);
  await place.settle();
  expect([ann, bo, annsDesk, cy].map(heardBy)).toEqual([[], ['Ann "A" Lee: 안녕 <b>'], ['Ann "A" Lee: 안녕 <b>'], []]);
  const { from, headers } = bo.received("MESSAGE")[0]!;
  expect([from.uri, headers.get("reply-to"), headers.get("content-type")]).toEqual([
    "sip:standup@example.test",
    '"Ann \\"A\\" Lee" <sip:ann@example.test>',
    "text/plain",
  ]);
});

test("a message within the call counts too", async () => {
  const { ann, bo, bos, place } = await meeting();
  bos.dialog.send(bos.dialog.build("MESSAGE", [["Content-Type", "text/plain"]], Buffer.from("hi")));
  await place.settle();
  expect([heardBy(ann), heardBy(bo)]).toEqual([["bo: hi"], []]);
});

test("messages arrive in order over a lossy network, and a dead device holds up nobody", async () => {
  const { ann, bo, cy, network, clock } = await meeting();
  await cy.call("standup");
  cy.host.online = false;
  let sent = 0;
  network.fate = ({ to, text }) => (to === ann.host && text.startsWith("MESSAGE") && sent++ % 2 === 0 ? [] : [5]);
  for (const text of ["1", "2", "3", "4"]) await bo.request("MESSAGE", "standup", TEXT, text);
  await clock.advance(seconds(5));
  expect(heardBy(ann)).toEqual(["bo: 1", "bo: 2", "bo: 3", "bo: 4"]);
});

test("text in another charset is passed on as UTF-8", async () => {
  const { ann, bo, place } = await meeting();
  await bo.request(
    "MESSAGE",
    "standup",
    { "Content-Type": "text/plain;charset=EUC-KR" },
    iconv.encode("회의", "euc-kr"),
  );
  await place.settle();
  expect(heardBy(ann)).toEqual(["bo: 회의"]);
});

test("someone outside the room, another type, bytes that are no text and too long a text are refused", async () => {
  const { ann, bo, cy } = await meeting();
  const statuses = [
    await cy.request("MESSAGE", "standup", TEXT, "hi"),
    await bo.request("MESSAGE", "standup", { "Content-Type": "application/im-iscomposing+xml" }, "<x/>"),
    await bo.request("MESSAGE", "standup", TEXT, Buffer.from([0xff, 0xfe, 0xfd])),
    await bo.request("MESSAGE", "standup", TEXT, "x".repeat(8001)),
  ].map(({ status }) => status);
  expect([statuses, heardBy(ann)]).toEqual([[403, 415, 415, 413], []]);
});
