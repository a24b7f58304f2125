import { describe, expect, test } from "vitest";
import type { Message, Subscription, UserAgent } from "../../../sip/user-agent/index.ts";
import { NO_DNS } from "../../support/virtual/device.ts";
import { minutes, NOTHING, seconds, SERVER_ADDRESS, uriOf } from "../../support/virtual/office.ts";
import { desk, mediaAt, OPUS } from "./desk.ts";

const OVER_TCP = { server: `sip:${SERVER_ADDRESS};transport=tcp` };

function changesOf(agent: UserAgent) {
  const changes: (boolean | number)[] = [];
  agent.on("registration", (registered, error) => changes.push(error?.status ?? registered));
  return changes;
}

function statusesOf(subscription: Subscription) {
  const statuses: (string | undefined)[] = [];
  subscription.on("notify", ({ presence }) => statuses.push(presence?.status));
  return statuses;
}

describe("a registration", () => {
  test("takes the server's minimum, and lasts until it is withdrawn", async () => {
    const { clock, run, phone } = await desk();
    const [ann, bo] = [await phone("ann"), await phone("bo")];
    const changes = changesOf(ann);
    await run(ann.register({ expires: 5 }));
    await clock.advance(minutes(10));
    expect((await run(bo.options("ann"))).methods).toContain("REFER");
    await run(ann.unregister());
    await expect(run(bo.options("ann"))).rejects.toMatchObject({ status: 480 });
    expect(changes).toEqual([true, false]);
  });

  test("with a wrong password fails, and is not tried again", async () => {
    const { clock, run, phone } = await desk();
    const ann = await phone("ann", { password: "wrong" });
    await expect(run(ann.register())).rejects.toMatchObject({ status: 401 });
    await clock.advance(minutes(20));
    expect(ann.sent(/^REGISTER/)).toHaveLength(2);
  });

  test("declares priority, features and codecs", async () => {
    const { run, phone } = await desk();
    const ann = await phone("ann");
    await run(ann.register({ q: 0.5, features: { audio: true, video: false, mobility: "fixed" }, codecs: [OPUS] }));
    expect(ann.sent(/^REGISTER/)[0]?.text).toMatch(
      /;methods="INVITE,.*";audio;video="FALSE";mobility="fixed";q=0.5\r\n[^]*opus\/48000\/2/,
    );
  });

  test("over UDP is kept alive at least every 29 seconds", async () => {
    const { clock, registered } = await desk();
    const ann = await registered("ann");
    await clock.advance(minutes(5));
    const times = [...ann.sent(/./).map(({ at }) => at), clock.now()];
    expect(Math.max(...times.slice(1).map((at, index) => at - times[index]!))).toBeLessThanOrEqual(seconds(29));
  });

  test("comes back after the server has been away, over TCP and UDP", async () => {
    const { place, clock, run, registered } = await desk();
    const [ann, bo] = [await registered("ann", OVER_TCP), await registered("bo")];
    const changes = [changesOf(ann), changesOf(bo)];
    place.host.tcp = "refuses";
    await place.restart(minutes(15));
    place.host.tcp = "accepts";
    await clock.advance(minutes(2));
    expect(changes).toEqual([
      [503, true],
      [408, true],
    ]);
    expect((await run(bo.options("ann"))).extensions).toContain("replaces");
  });

  test("moves to the next server in DNS when the first falls silent", async () => {
    const { place, clock, run, phone, scripted } = await desk();
    const standby = scripted("192.0.2.2", (transaction) => transaction.reply(200));
    const dns = { ...NO_DNS, addresses: async () => [SERVER_ADDRESS, "192.0.2.2"] };
    const ann = await phone("ann", { server: undefined }, dns);
    await run(ann.register());
    place.host.online = false;
    await clock.advance(minutes(2));
    expect([ann.registered, standby.requests[0]?.method]).toEqual([true, "REGISTER"]);
  });

  test("of a user who has been removed is given up", async () => {
    const { place, clock, registered } = await desk();
    const ann = await registered("ann");
    const changes = changesOf(ann);
    place.remove("user", "ann");
    await clock.advance(minutes(30));
    expect(changes).toEqual([401]);
    expect(ann.life.pending).toBe(0);
  });
});

describe("presence", () => {
  test("a watcher follows a status for as long as both are kept up", async () => {
    const { place, clock, run, phone } = await desk();
    const [ann, bo] = [await phone("ann"), await phone("bo")];
    const subscription = bo.subscribe("ann");
    const statuses = statusesOf(subscription);
    await run(subscription.accepted);
    await run(Promise.all([ann.publish("online"), ann.publish("busy", "Writing")]));
    await clock.advance(minutes(45));
    await run(ann.unpublish());
    await place.settle();
    subscription.unsubscribe();
    expect(await run(subscription.ended)).toBe("unsubscribed");
    expect(statuses.filter((status, index) => status !== statuses[index - 1])).toEqual([
      "offline",
      "online",
      "busy",
      "offline",
    ]);
  });

  test("a server that has lost everything gets the publication and the subscription anew", async () => {
    const { place, clock, run, phone } = await desk();
    const [ann, bo] = [await phone("ann", OVER_TCP), await phone("bo", OVER_TCP)];
    await run(ann.publish("away"));
    const subscription = bo.subscribe("ann");
    await run(subscription.accepted);
    await place.settle();
    place.store.rows.clear();
    await place.restart();
    const statuses = statusesOf(subscription);
    await clock.advance(seconds(10));
    expect(statuses.at(-1)).toBe("away");
  });

  test("a fetch gives the state once", async () => {
    const { run, phone } = await desk();
    const subscription = (await phone("ann")).subscribe("standup", { event: "conference", expires: 0 });
    const types: string[] = [];
    subscription.on("notify", ({ contentType }) => types.push(contentType));
    await run(subscription.ended);
    expect(types).toEqual(["application/conference-info+xml"]);
  });

  test("a refused subscription says why", async () => {
    const { run, phone } = await desk();
    const subscription = (await phone("ann")).subscribe("ann", { event: "weather" });
    await expect(run(subscription.accepted)).rejects.toMatchObject({ status: 489 });
    expect(await subscription.ended).toBe("489 Bad Event");
  });
});

test("a message is delivered only to a phone that listens for it", async () => {
  const { run, registered } = await desk();
  const [ann, bo] = [await registered("ann"), await registered("bo")];
  await expect(run(ann.message("bo", "Hello?"))).rejects.toMatchObject({ status: 480 });
  const messages: Message[] = [];
  bo.on("message", (message) => messages.push(message));
  await run(ann.message("bo@example.test", "안녕"));
  expect(messages).toEqual([{ from: uriOf("ann"), contentType: "text/plain", text: "안녕" }]);
});

describe("closing", () => {
  test("withdraws everything from the server", async () => {
    const { place, run, registered } = await desk();
    const ann = await registered("ann");
    const call = ann.call("standup", { media: mediaAt(4000) });
    await run(Promise.all([call.answered, ann.publish("online"), ann.subscribe("ann").accepted]));
    await run(ann.close());
    expect(await place.leftovers()).toEqual(NOTHING);
    await expect(ann.register()).rejects.toThrow("closed");
  });

  test("takes seconds when the server is gone, and settles whatever was waiting", async () => {
    const { place, clock, run, registered } = await desk();
    const ann = await registered("ann");
    place.host.online = false;
    const waiting = Promise.allSettled([ann.options("bo"), ann.subscribe("bo").ended]);
    const start = clock.now();
    await run(ann.close());
    expect(clock.now() - start).toBeLessThan(seconds(5));
    expect((await waiting).map(({ status }) => status)).toEqual(["rejected", "fulfilled"]);
  });

  test("a phone that cannot reach its server does not start", async () => {
    const { place, phone } = await desk();
    place.host.tcp = "refuses";
    await expect(phone("ann", OVER_TCP)).rejects.toThrow(`Cannot reach ${SERVER_ADDRESS}`);
    await expect(phone("ann", { uri: "ann" })).rejects.toThrow("uri must be like");
  });
});
