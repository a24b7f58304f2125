import { expect, test } from "vitest";
import { SDP_TYPE } from "../../../sip/index.ts";
import { audioSdp } from "../../support/virtual/call.ts";
import { LATENCY } from "../../support/virtual/network.ts";
import { NOTHING, office, seconds } from "../../support/virtual/office.ts";

async function call() {
  const scene = await office();
  await scene.bo.register();
  const outgoing = scene.ann.dial("bo");
  const incoming = await (await scene.bo.incoming()).answer();
  /** Loses the next datagram of a method. */
  const lose = (method: string) => {
    let lost = 0;
    scene.network.fate = ({ text }) => (text.startsWith(method) && lost++ === 0 ? [] : [LATENCY]);
  };
  return { ...scene, outgoing, incoming, lose };
}

test("an offer that a later request overtook is made again after the 500", async () => {
  const { outgoing, incoming, clock, lose } = await call();
  lose("INVITE");
  await outgoing.reinvite("moved");
  await outgoing.request("OPTIONS");
  await clock.advance(seconds(3));
  expect(incoming.remoteSdp).toBe("moved");
});

test("an offer that keeps getting 500 is given up, and the call goes on", async () => {
  const { bo, outgoing, clock } = await call();
  bo.intercept = (transaction) => Boolean(transaction.reply(500, [["Retry-After", "0 (busy)"]]));
  await outgoing.reinvite("moved");
  await clock.advance(seconds(120));
  expect([bo.received("INVITE").length - 1, outgoing.ending]).toEqual([5, undefined]);
});

test("a BYE that a later request overtook is sent again after the 500", async () => {
  const { outgoing, incoming, clock, lose } = await call();
  lose("BYE");
  await outgoing.hangUp();
  await outgoing.request("OPTIONS");
  await clock.advance(seconds(3));
  expect(incoming.ending).toBe("they-left");
});

test("a BYE reaches a browser that was reconnecting when the room hung up", async () => {
  const { place, clock } = await office();
  const browser = place.device("bo", { protocol: "WS" });
  const inRoom = await browser.call("standup");
  browser.host.disconnect();
  place.remove("room", "standup");
  await clock.advance(seconds(2));
  browser.reconnect();
  await browser.register({ Expires: "60" });
  expect(await place.leftovers()).toEqual(NOTHING);
  expect(inRoom.ending).toBe("they-left");
});

test("an UPDATE cannot bring to life a call that was cancelled while its media was being set up", async () => {
  const { ann, bo, mixer, clock, place } = await office();
  const openRoom = mixer.openRoom.bind(mixer);
  mixer.openRoom = (mode) => {
    const room = openRoom(mode);
    const openStream = room.openStream.bind(room);
    room.openStream = (...args) =>
      new Promise<void>((resolve) => clock.after(1000, resolve)).then(() => openStream(...args));
    return room;
  };
  const watch = await bo.watchRoom("standup");
  const invite = ann.begin(ann.build("INVITE", "standup", { "Content-Type": SDP_TYPE }, audioSdp()));
  await clock.advance(100);
  invite.cancel();
  const dialog = ann.dialogs.asClient(invite.request, await invite.final(), { flow: ann.flow });
  expect((await ann.begin(dialog.build("UPDATE"), ann.sendPlain).final()).status).toBe(481);
  await clock.advance(seconds(2));
  expect([watch.rosters, place.mixer.openStreams]).toEqual([[""], []]);
});

test("a UDP phone behind NAT that sends one request over TCP is still reached once that connection closes", async () => {
  const { place } = await office();
  const phone = place.device("bo", { behindNat: true });
  const inRoom = await phone.call("standup");
  const tcp = { flow: phone.host.open("TCP", place.host) };
  const sent = phone.begin(inRoom.dialog.build("UPDATE"), (one, onReply) => phone.endpoint.request(one, tcp, onReply));
  expect((await sent.final()).status).toBe(200);
  phone.host.disconnect();
  void place.core.stop("end");
  await place.settle();
  expect(inRoom.ending).toBe("they-left");
});
