import { setImmediate as nextTurn } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { answerChallenge, type Request } from "../../../sip/index.ts";
import { serializeRequest } from "../../../sip/message/message.ts";
import { LAMP, talk } from "../../presence/scene.ts";
import type { Device } from "../../support/virtual/device.ts";
import { DOMAIN, seconds, uriOf } from "../../support/virtual/office.ts";
import { watchList } from "../../support/virtual/watching.ts";
import { threeNodes } from "./scene.ts";

/** Sends a request once, and never again. */
function datagram({ host, flow }: Device, request: Request) {
  host.send(flow, serializeRequest(request, `SIP/2.0/UDP ${host.address};branch=z9hG4bKonce;rport`));
}

/** Has the request challenged, and puts the answer in it. */
async function authorized(device: Device, request: Request) {
  const { headers } = await device.begin(request, device.sendPlain).final();
  const credentials = { username: device.user, password: `pw-${device.user}` };
  request.headers.set("Authorization", answerChallenge(headers.get("www-authenticate")!, request, credentials)!);
  return request;
}

describe("a partition that moves", () => {
  test("to a node that has only just joined keeps the bindings of WebSockets at other nodes", async () => {
    const { place, clock, one, two, person } = await threeNodes();
    const browsers = ["ann", "bo", "cy", "di"].map((name) => person(name, one, two, { protocol: "WS" }));
    for (const browser of browsers) await browser.register();

    place.nats.delay(700, two.name);
    const four = place.addNode();
    await four.start();
    await one.stop();
    await clock.advance(seconds(3));

    expect(browsers.map(({ user }) => place.ownerOf(user))).toContain(four);
    expect(browsers.map(({ user }) => two.node.bindings(user).length)).toEqual([1, 1, 1, 1]);
  });

  test("has its last responses delivered, though the next owner is heard first", async () => {
    const { place, clock, one, three, person } = await threeNodes();
    const ann = person("ann", one, three, { protocol: "TCP" });
    await ann.watch(ann.user);

    const request = await authorized(ann, ann.publication("away"));
    await clock.advance(seconds(1));

    place.nats.delay(1400, one.name);
    const { replies } = ann.begin(request, ann.sendPlain);
    await place.settle();
    await one.stop();
    await clock.advance(seconds(2));

    expect(replies.map(({ status }) => status)).toEqual([200]);
  });

  test("and cannot be started is tried again, less and less often", async () => {
    const { place, clock, one, two, person } = await threeNodes();
    const ann = person("ann", one, two);
    place.store.rows.set("damaged", { kind: "bindings", address: ann.user, key: "", json: "{" });
    await one.stop();
    await clock.advance(seconds(10));
    const faults = place.faults.splice(0);

    place.store.rows.delete("damaged");
    await place.balanced();

    expect((await ann.register()).status).toBe(200);
    expect(String(faults[0])).toMatch(/^Error: Partition \d+ could not be started/);
    expect(faults.length).toBeLessThan(8);
  });

  test("leaves no core in memory", async () => {
    const { place, clock, one, two, person } = await threeNodes();
    const [ann, bo] = [person("ann", one, one, { protocol: "TCP" }), person("bo", one, two)];
    await ann.register();
    await bo.register();
    await ann.publish("away");
    await ann.watch(bo.user, LAMP);
    await watchList(bo, [ann.user, person("cy", two, two).user]);
    await talk(ann, bo);
    const cores = Array.from(one.node.stays.cores(), (core) => new WeakRef(core));

    await place.whileTimePasses(one.node.drain());
    await clock.advance(seconds(1));
    setFlagsFromString("--expose-gc");
    await nextTurn();
    runInNewContext("gc")();

    expect(cores.filter((core) => core.deref() !== undefined)).toHaveLength(0);
  });

  test("has carried out an order before the command that gave it is confirmed", async () => {
    const { place, one, two, person } = await threeNodes();
    const ann = person("ann", one, two);
    await ann.register();
    await one.kill();

    await place.order(ann.user, { action: "deactivate" });
    await place.whileTimePasses(two.node.ordersTaken());

    expect(place.coreOf(ann.user).routing.location.bindings(ann.user)).toEqual([]);
  });
});

describe("a node that stays cut off from NATS", () => {
  test("leaves, so that the others' timers run and its clients are not waited for, and joins once it can", async () => {
    const { place, clock, one, two, three, person } = await threeNodes({ minExpires: 30 });
    const [ann, bo] = [person("ann", two, two), person("bo", three, three)];
    const [browser, phone] = [person("cy", two, one, { protocol: "WS" }), person("di", two, one)];
    await browser.register();
    await ann.publish("away", undefined, { Expires: "32" });
    const watches = [await bo.watch(ann.user), await bo.watch(browser.user), await phone.watch(ann.user)];

    place.nats.cut(one.name, seconds(2));
    await clock.advance(seconds(34));
    expect(watches.map(({ statuses }) => statuses.at(-1))).toEqual(["offline", "offline", "offline"]);
    expect(one.node.trouble).toBe("NATS cannot be reached.");

    await ann.register();
    place.nats.restore();
    await place.balanced();
    expect([one.node.trouble, one.node.bindings(ann.user).length]).toEqual([undefined, 1]);
  });
});

describe("a request that its sender has given up on", () => {
  test("is not passed on by an edge that wakes after it was put out", async () => {
    const { clock, one, two, three, person } = await threeNodes();
    const ann = person("ann", two, one);
    const request = await authorized(ann, ann.build("REGISTER", `sip:${DOMAIN}`, { To: `<${uriOf(ann.user)}>` }));

    one.life.pause();
    datagram(ann, request);
    await clock.advance(seconds(6));
    ann.reconnect(three.host);
    await ann.register();
    await ann.register({ Expires: "0" });
    one.life.resume();
    await clock.advance(seconds(3));

    expect(two.node.bindings(ann.user)).toEqual([]);
  });

  test.each(["comes back", "is replaced"])("is not served when its owner %s after 40 s", async (ending) => {
    const { place, clock, one, two, person } = await threeNodes();
    const ann = person("ann", one, two);
    place.nats.cut(undefined, 100);
    datagram(ann, ann.build("MESSAGE", ann.user));
    await clock.advance(seconds(40));

    if (ending === "is replaced") await one.kill();
    place.nats.restore();
    await clock.advance(seconds(6));

    expect(place.network.sent(/^SIP\/2.0 /, ann.host)).toEqual([]);
  });
});

describe("a wall clock", () => {
  test("that is a minute ahead keeps no request from its node", async () => {
    const { clock, one, two, person } = await threeNodes();
    one.skew = seconds(60);
    await clock.advance(seconds(3));
    expect((await person("ann", one, two).register()).status).toBe(200);
  });

  test("that is set back keeps no request waiting for longer", async () => {
    const { place, clock, one, two, person } = await threeNodes();
    const ann = person("ann", one, two, { protocol: "TCP" });
    place.leases.outage = "refused";
    await clock.advance(seconds(3));
    const { replies } = ann.begin(ann.publication("away"));
    await clock.advance(seconds(1));
    two.skew = -seconds(3600);
    await clock.advance(seconds(5));
    expect(replies.at(-1)?.status).toBe(503);
  });
});

test("a flood for a node that is slow to answer pushes out no letter that was on its way there", async () => {
  const { place, clock, one, two, person } = await threeNodes();
  const [ann, stranger] = [person("ann", one, two, { protocol: "TCP" }), place.stranger("eve", { at: two.host })];
  const bulk = serializeRequest(stranger.build("ACK", ann.user, {}, "x".repeat(60_000)), "SIP/2.0/UDP eve;branch=1");

  place.nats.cut(undefined, 100);
  const { replies } = ann.begin(ann.publication("away"));
  await place.settle();
  for (let count = 0; count < 1200; count++) stranger.host.send(stranger.flow, bulk);
  await place.settle();
  place.nats.restore();
  await clock.advance(seconds(3));

  expect(replies.at(-1)?.status).toBe(200);
});
