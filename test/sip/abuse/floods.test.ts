import { describe, expect, test } from "vitest";
import { Shares } from "../../../sip/index.ts";
import { Device } from "../../support/virtual/device.ts";
import { office, seconds } from "../../support/virtual/office.ts";
import { RawPeer } from "../../support/virtual/raw-peer.ts";
import { requestText, responseIn } from "../message/text.ts";

describe("a request from a stranger", () => {
  test.each([
    ["INVITE sip:bo@example.test", {}, 407],
    ["REGISTER sip:example.test", {}, 401],
    ["OPTIONS sip:example.test", {}, 200],
    ["INVITE sip:bo@elsewhere.test", {}, 403],
    ["INVITE sip:bo@example.test", { To: "<sip:bo@example.test>;tag=forged" }, 481],
    ["CANCEL sip:bo@example.test", {}, 481],
  ])("%s %j is answered once, and leaves nothing", async (line, changes, status) => {
    const { place, network, clock } = await office();
    const peer = new RawPeer(network, place.host);
    peer.send(requestText(`${line} SIP/2.0`, changes));
    expect(await place.leftovers(10)).toMatchObject({ transactions: 0, timers: 0 });
    await clock.advance(seconds(40));
    expect(peer.statuses).toEqual([status]);
  });

  test("that comes again is challenged under the same tag, and its ACK draws nothing", async () => {
    const { place, network } = await office();
    const peer = new RawPeer(network, place.host);
    const invite = requestText("INVITE sip:bo@example.test SIP/2.0");
    peer.send(invite);
    peer.send(invite);
    await place.settle();
    const [first, second] = peer.texts.map((text) => responseIn(text).headers.get("to"));
    peer.send(invite.replaceAll("INVITE", "ACK").replace(/^To: .*/m, `To: ${first}`));
    await place.settle();
    expect([peer.statuses, second]).toEqual([[407, 407], first]);
  });

  test("is no longer challenged after a thousand went unanswered, yet a phone at that address gets in", async () => {
    const { place, network, clock } = await office();
    const forged = new RawPeer(network, place.host);
    const flood = (count: number) => {
      for (let sent = 0; sent < count; sent++) forged.send(requestText("INVITE sip:bo@example.test SIP/2.0"));
    };
    flood(1500);
    await clock.advance(10);
    expect(forged.heard).toHaveLength(1000);

    const host = network.host(forged.host.address, 5070);
    const phone = new Device("ann", host, place.host, clock, (fault) => place.faults.push(fault), {});
    const registering = phone.begin(phone.build("REGISTER", "ann"));
    for (let step = 0; step < 60; step++) {
      flood(2);
      await clock.advance(10);
    }
    expect(registering.replies.map(({ status }) => status)).toEqual([200]);
  });
});

test("one user gets half of the transactions, and others go on", async () => {
  const { ann, bo, clock } = await office({ maxTransactions: 200 });
  let served = 0;
  while ((await ann.register()).status === 200) served++;
  expect([served, (await bo.register()).status]).toEqual([100, 200]);
  await clock.advance(seconds(33));
  expect((await ann.register()).status).toBe(200);
});

test.each([true, false])("a Contact is connected to again unless it may be a service of ours (%s)", async (own) => {
  const { place, bo } = await office();
  Object.assign(place.host, { mayBeOwnService: () => own });
  const phone = place.device("ann", { protocol: "TCP" });
  phone.host.tcp = "accepts";
  await phone.watch("bo");
  await place.settle();
  phone.host.disconnect();
  const before = place.network.connections;
  await bo.publish("away");
  await place.settle();
  expect(place.network.connections - before).toBe(own ? 0 : 1);
});

test("a share shrinks as others take theirs, and is given back once", () => {
  const shares = new Shares(100, 1, 2);
  const fill = (owner: string) => {
    const taken = [];
    while (shares.admits(owner)) taken.push(shares.take(owner));
    return taken;
  };
  const [first, second] = [fill("a"), fill("b")];
  for (const giveBack of [...first, ...first, ...second]) giveBack();
  expect([first.length, second.length, fill("c").length]).toEqual([50, 25, 50]);
});
