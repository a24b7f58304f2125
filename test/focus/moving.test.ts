import { describe, expect, test } from "vitest";
import type { Settings } from "../../server/config/index.ts";
import { threeNodes } from "../server/cluster/scene.ts";
import { audioSdp, type Call } from "../support/virtual/call.ts";
import type { VirtualNode } from "../support/virtual/cluster.ts";
import type { Device } from "../support/virtual/device.ts";
import { office, seconds, uriOf } from "../support/virtual/office.ts";
import { browserSdp } from "./media/browser-sdp.ts";
import { endpointIn, on, restart } from "./meeting.ts";

const SRTP = audioSdp({
  profile: "RTP/SAVP",
  lines: [`a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${Buffer.alloc(30, 1).toString("base64")}`],
});
const BROWSER = { sdp: browserSdp({ videoLines: 0 }) };
const WITH_UPDATE = { allow: "INVITE, ACK, BYE, CANCEL, UPDATE" };
const addressIn = ({ remoteSdp }: Call) => /^c=IN IP4 (\S+)/m.exec(remoteSdp)?.[1];
const keyIn = ({ remoteSdp }: Call) => /inline:(\S+)/.exec(remoteSdp)?.[1];
const methodsTo = ({ inbox }: Device) => inbox.map(({ request }) => request.method);

/** A room on the first node, which ann owns. */
async function roomOnOne(settings?: Partial<Settings>) {
  const scene = await threeNodes(settings);
  const { place, one, two, three, person } = scene;
  const room = place.nameOn(one, "room");
  const ann = person("ann", two, three);
  await place.setRoom(room, { owners: [ann.user] });
  const hearAll = () => place.mixer.openStreams.forEach((stream) => (stream.packetsReceived = 1));
  /** Until the phone has the address of the room's new node. Returns how long that took from when it was served. */
  const followed = async (call: Call) => {
    await place.clock.until(() => place.ownerOf(room) !== undefined && place.ownerOf(room) !== one);
    const start = place.clock.now();
    await place.clock.until(() => addressIn(call) === place.ownerOf(room).host.address);
    const took = place.clock.now() - start;
    await place.clock.advance(100);
    hearAll();
    return took;
  };
  return { ...scene, room, ann, followed };
}

const ENDS = {
  dies: (node: VirtualNode) => void node.kill(),
  "is paused": (node: VirtualNode) => node.life.pause(),
  drains: (node: VirtualNode) => void node.node.drain(),
};

describe.each(Object.entries(ENDS))("when a room's node %s", (_, end) => {
  test.each(["UDP", "TCP", "TLS"] as const)("a phone on %s at another gets one re-INVITE at once", async (protocol) => {
    const { place, clock, one, two, room, person, followed } = await roomOnOne();
    const bo = person("bo", two, two, { protocol });
    const call = await bo.call(room);

    end(one);
    expect(await followed(call)).toBeLessThan(seconds(1));
    await clock.advance(seconds(8));

    expect([methodsTo(bo), call.ending]).toEqual([["INVITE"], undefined]);
    expect(place.mixer.streamAt(call.remotePort)).toMatchObject({ closed: false, restored: true, prompts: [] });
  });

  test("a phone that talked to it learns where to send its BYE, with no route to the old place", async () => {
    const { place, one, two, room, person, followed } = await roomOnOne();
    const call = await person("bo", two, one).call(room);
    end(one);
    await followed(call);

    expect([call.remoteTarget, call.dialog.state.routeSet]).toEqual([
      `sip:${room}@${place.ownerOf(room).host.address}:5060`,
      [],
    ]);
    await call.hangUp();
    expect(place.coreOf(room).census().participants).toBe(0);
  });

  test("SRTP keeps its keys, on a stream that knows them to have been used", async () => {
    const { place, one, room, ann, followed } = await roomOnOne();
    const call = await ann.call(room, { sdp: SRTP });
    const key = keyIn(call);
    const old = place.mixer.streamAt(call.remotePort);
    old.resumption = { rollover: 3 };
    old.events.snapshotChanged?.();
    await place.settle();

    end(one);
    await followed(call);
    await call.reinvite(SRTP);

    expect([addressIn(call), keyIn(call)]).toEqual([place.ownerOf(room).host.address, key]);
    expect(place.mixer.streamAt(call.remotePort)).toMatchObject({
      restored: true,
      resumption: { rollover: 3 },
      settings: { srtp: { localKey: key } },
    });
  });

  test("a browser at another is told to call again, and is back past the PIN with its mute", async () => {
    const { place, clock, one, two, room, ann, person } = await roomOnOne();
    await place.setRoom(room, { owners: [ann.user], pin: "1234" });
    const wes = person("wes", two, two, { protocol: "WS" });
    await ann.call(room);
    const chair = await ann.watchRoom(room);
    const old = await wes.call(`${uriOf(room)};pin=1234`, BROWSER);
    await old.command("mute");
    const start = clock.now();

    end(one);
    await clock.until(() => old.ending);
    const again = await wes.call(room, { ...BROWSER, headers: { Replaces: old.replaces } });

    expect(clock.now() - start).toBeLessThan(seconds(end === ENDS.drains ? 1 : 5));
    await clock.advance(seconds(1));
    expect(wes.received("BYE")[0]?.headers.get("reason")).toContain("cause=503");
    expect([again.status, endpointIn(chair, wes.user)?.status]).toEqual([200, "muted-via-focus"]);
  });

  test("the roster, within a call too, and mutes and hold come through", async () => {
    const { place, clock, one, two, three, room, ann, person, followed } = await roomOnOne();
    const [bo, cy] = [person("bo", two, one), person("cy", three, two)];
    const [anns, bos] = [await ann.call(room), await bo.call(room)];
    await cy.call(room).then((call) => call.reinvite(audioSdp({ lines: ["a=sendonly"] })));
    const chair = await ann.watchRoom(room);
    await bos.request("SUBSCRIBE", [["Event", "conference"]]);
    await anns.command("mute", on(bo.user));
    const told = bo.received("NOTIFY").length;

    end(one);
    await followed(bos);
    await clock.advance(seconds(3));

    expect([ann, bo, cy].map(({ user }) => endpointIn(chair, user)?.status)).toEqual([
      "connected",
      "muted-via-focus",
      "on-hold",
    ]);
    expect(place.mixer.streamAt(bos.remotePort).standing.muted).toBe(true);
    expect(bo.received("NOTIFY").length).toBeGreaterThan(told);
  });
});

describe("when a room's node dies", () => {
  test("a phone whose connection it held is followed to another", async () => {
    const { place, clock, one, two, room, person } = await roomOnOne();
    const bo = person("bo", two, one, { protocol: "TLS" });
    await bo.register();
    const call = await bo.call(room);
    await one.kill();
    await clock.advance(seconds(8));

    bo.reconnect(two.host);
    await bo.register();
    await clock.advance(700);
    expect([addressIn(call), call.ending]).toEqual([place.ownerOf(room).host.address, undefined]);
  });

  test("a phone that it was ringing stops, and whoever asked is told", async () => {
    const { place, clock, one, two, room, ann, person } = await roomOnOne();
    const di = person("di", two, two);
    await di.register();
    await ann.call(room);
    const refer = await ann.refer(room, di.user);
    const ringing = await di.incoming();
    await place.settle();
    await one.kill();
    await clock.advance(seconds(6));

    expect(ringing.cancelled).toBeDefined();
    expect(refer.notifies.at(-1)?.body.toString()).toMatch(/^SIP\/2.0 503/);
  });

  test("a phone that refuses the new address is told to call again", async () => {
    const { clock, one, room, ann } = await roomOnOne();
    await ann.call(room);
    ann.intercept = (transaction) => transaction.request.method === "INVITE" && !!transaction.reply(488);
    await one.kill();
    await clock.advance(seconds(6));
    expect(ann.received("BYE")[0]?.headers.get("reason")).toMatch(/cause=503/);
  });

  test("and the next before the phone has answered, the third tells it", async () => {
    const { place, clock, one, two, room, person } = await roomOnOne();
    const front = place.addNode();
    await front.start();
    const bo = person("bo", two, front);
    const call = await bo.call(room, { sdp: SRTP });
    bo.intercept = () => true;
    await one.kill();
    await clock.until(() => bo.received("INVITE")[0]);
    bo.intercept = undefined;
    await place.ownerOf(room).kill();
    await clock.advance(seconds(6));
    expect([addressIn(call), call.ending]).toEqual([place.ownerOf(room).host.address, undefined]);
  });
});

describe("when only the node that a phone talks to goes", () => {
  test.each(["dies", "drains"] as const)(
    "as it %s, a re-INVITE gives the new Contact, and the media stays",
    async (how) => {
      const { place, clock, one, two, room, person } = await roomOnOne();
      const bo = person("bo", one, two);
      const call = await bo.call(room, WITH_UPDATE);
      const port = call.remotePort;
      ENDS[how](two);
      await clock.advance(seconds(6));

      expect([methodsTo(bo), call.remoteTarget]).toEqual([["INVITE"], `sip:${room}@${one.host.address}:5060`]);
      expect([addressIn(call), place.mixer.openStreams.map((stream) => stream.port)]).toEqual([
        one.host.address,
        [port],
      ]);
    },
  );

  test("a UDP phone that has registered at another is reached from there", async () => {
    const { place, clock, one, two, three, room, person } = await roomOnOne();
    const bo = person("bo", one, two, { behindNat: true });
    await bo.call(room, WITH_UPDATE);
    await two.kill();
    bo.reconnect(three.host);
    await bo.register();
    await clock.advance(seconds(6));
    expect(place.network.sent(/^INVITE/, bo.host).map(({ from }) => from.address)).toEqual([three.host.address]);
  });

  test("a phone that the room rang learns the new Contact too", async () => {
    const { clock, one, two, room, ann, person } = await roomOnOne();
    const di = person("di", one, two);
    await di.register();
    await ann.call(room);
    await ann.refer(room, di.user);
    const call = await (await di.incoming()).answer();
    await two.kill();
    await clock.advance(seconds(6));
    expect([call.remoteTarget, call.dialog.state.routeSet]).toEqual([`sip:${room}@${one.host.address}:5060`, []]);
  });

  test("a re-INVITE whose answer went there is acknowledged and made again", async () => {
    const { clock, one, two, room, person } = await roomOnOne({ sessionExpires: 90 });
    const bo = person("bo", one, two);
    const call = await bo.call(room);
    bo.intercept = (transaction) => {
      bo.intercept = undefined;
      transaction.reply(100);
      clock.after(100, () => void two.kill().then(() => call.dialog.receive(transaction)));
      return true;
    };
    await clock.until(() => !two.isRunning, seconds(50));
    await clock.advance(seconds(40));

    expect([methodsTo(bo), call.ending]).toEqual([["INVITE", "INVITE"], undefined]);
  });

  test("a phone that cannot be reached from another stays in the meeting", async () => {
    const { place, clock, one, two, room, person } = await roomOnOne();
    const bo = person("bo", one, two);
    await bo.call(room, WITH_UPDATE);
    bo.intercept = () => true;
    await two.kill();
    await clock.advance(seconds(40));
    expect([methodsTo(bo), place.mixer.openStreams.length]).toEqual([["INVITE"], 1]);
  });
});

test("a node that drains passes on its rooms' re-INVITEs, which a NAT would let in from no other", async () => {
  const { place, one, two, room, person } = await roomOnOne();
  const bo = person("bo", two, one, { behindNat: true });
  await bo.call(room);
  await one.stop();
  expect(place.network.sent(/^INVITE/, bo.host).map(({ from }) => from.address)).toEqual([one.host.address]);
});

test("a lone server that finds a call's port taken offers another", async () => {
  const { place, ann, mixer } = await office();
  const call = await ann.call("standup");
  const taken = call.remotePort;
  mixer.foreignPorts.add(taken);
  await restart(place);

  expect(call.remotePort).not.toBe(taken);
  expect(mixer.openStreams).toMatchObject([{ port: call.remotePort, restored: true }]);
});
