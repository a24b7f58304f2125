import { describe, expect, test } from "vitest";
import type { ServerTransaction } from "../../../sip/index.ts";
import { LATENCY } from "../../support/virtual/network.ts";
import { minutes, NOTHING, office, seconds } from "../../support/virtual/office.ts";

const rising = (numbers: number[]) => numbers.every((number, at) => at === 0 || number > numbers[at - 1]!);

describe("the life of a subscription", () => {
  test("it is told the state at once, again at each refresh, and last when it unsubscribes", async () => {
    const { bo, clock, place } = await office();
    const watch = await bo.watch("ann", { Expires: "600" });
    await clock.advance(minutes(10));
    watch.subscriber.unsubscribe();
    expect(await place.leftovers()).toEqual(NOTHING);
    expect(watch.subscriptionStates).toEqual(["active;expires=600", "active;expires=600", "terminated;reason=timeout"]);
    expect(watch.replies.map(({ headers }) => headers.get("expires"))).toEqual(["600", "600", "0"]);
    expect(bo.dialogs.size).toBe(0);
  });

  test("a fetch gets one NOTIFY and costs no write", async () => {
    const { bo, store, place } = await office();
    const watch = await bo.watch("ann", { Expires: "0" });
    expect([watch.statuses, watch.ended, store.writes]).toEqual([["offline"], "timeout", 0]);
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("one that is not refreshed ends on time", async () => {
    const { bo, clock, network, place } = await office();
    network.fate = ({ text }) => (/^SUBSCRIBE[^]*To: .*tag=/.test(text) ? [] : [LATENCY]);
    const watch = await bo.watch("ann", { Expires: "60" });
    await clock.advance(seconds(59));
    expect(watch.ended).toBeUndefined();
    await clock.advance(seconds(1));
    expect(watch.subscriptionStates.at(-1)).toBe("terminated;reason=timeout");
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("the Event header comes back as the subscriber spelled it, id and all", async () => {
    const { bo } = await office();
    expect((await bo.watch("ann", { Event: "Presence;id=7" })).notifies[0]?.headers.get("event")).toBe("Presence;id=7");
  });

  test("our subscriber takes a NOTIFY that overtakes the 200, and lengthens an expiry that is too brief", async () => {
    const { bo, network } = await office();
    network.fate = ({ text }) => [/^SIP\/2.0 200[^]*SUBSCRIBE/.test(text) ? 300 : LATENCY];
    const watch = await bo.watch("ann", { Expires: "10" });
    expect(watch.subscriptionStates).toEqual(["active;expires=60"]);
    watch.subscriber.unsubscribe();
    expect(await bo.clock.until(() => watch.ended)).toBe("timeout");
  });

  test("our subscriber gives up when no NOTIFY follows the 200", async () => {
    const { bo, network } = await office();
    network.fate = ({ text }) => (text.startsWith("NOTIFY") ? [] : [LATENCY]);
    expect((await bo.watch("ann")).ended).toBe("No NOTIFY came");
    expect(bo.dialogs.size).toBe(0);
  });

  test.each([
    [489, "ann", { Event: "message-summary" }],
    [489, "ann", { Event: undefined }],
    [406, "ann", { Accept: "application/xpidf+xml" }],
    [400, "ann", { Contact: undefined }],
    [403, "ann", { Event: "refer" }],
    [404, "nobody", {}],
    [420, "ann", { Require: "magic" }],
    [481, "ann", { To: "<sip:ann@example.test>;tag=gone" }],
  ])("%i answers a SUBSCRIBE to %s with %o", async (status, target, headers) => {
    const { bo, place } = await office();
    expect((await bo.request("SUBSCRIBE", target, { Event: "presence", ...headers })).status).toBe(status);
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("a subscriber at the limit is refused until one ends", async () => {
    const { bo, place } = await office({ maxSubscriptions: 1 });
    const first = await bo.watch("ann");
    expect((await bo.watch("cy")).status).toBe(403);
    first.subscriber.unsubscribe();
    await place.settle();
    expect((await bo.watch("cy")).status).toBe(200);
  });

  test("removing an account ends the subscriptions to it and by it", async () => {
    const { ann, bo, place } = await office();
    await ann.publish("busy");
    const [toAnn, byAnn] = [await bo.watch("ann"), await ann.watch("bo")];
    place.remove("user", "ann");
    expect(await place.leftovers()).toEqual(NOTHING);
    expect([toAnn.ended, byAnn.ended]).toEqual(["noresource", "rejected"]);
  });
});

describe("delivery", () => {
  test("changes made while a NOTIFY is unanswered merge into the next", async () => {
    const { ann, bo, place } = await office();
    const watch = await bo.watch("ann");
    let held: ServerTransaction | undefined;
    bo.intercept = (transaction) => Boolean((held = transaction));
    let last = await ann.publish("online");
    for (const status of ["away", "busy", "meal"] as const) last = await ann.publish(status, last);
    expect(bo.received("NOTIFY")).toHaveLength(2);
    bo.intercept = undefined;
    await bo.dialogs.find(held!.request)?.receive(held!);
    await place.settle();
    expect(watch.statuses).toEqual(["offline", "online", "meal"]);
  });

  test.each([
    ["answers 481", (transaction: ServerTransaction) => Boolean(transaction.reply(481))],
    ["never answers", () => true],
  ])("a watcher that %s is dropped", async (_name, intercept) => {
    const { ann, bo, place } = await office();
    await bo.watch("ann");
    bo.intercept = intercept;
    await ann.publish("online", undefined, { Expires: "60" });
    expect(await place.leftovers()).toEqual(NOTHING);
    expect(bo.received("NOTIFY")).toHaveLength(2);
  });

  test("a watcher that is overloaded for a moment gets the state afterwards", async () => {
    const { ann, bo, clock } = await office();
    const watch = await bo.watch("ann");
    bo.intercept = (transaction) => Boolean(transaction.reply(503));
    await ann.publish("busy");
    await clock.advance(seconds(5));
    bo.intercept = undefined;
    await clock.advance(seconds(5));
    expect(watch.statuses).toEqual(["offline", "busy"]);
  });

  test("a browser that reconnects gets what it missed, and one that does not is dropped", async () => {
    const { ann, clock, place } = await office();
    const [back, gone] = [place.device("bo", { protocol: "WS" }), place.device("cy", { protocol: "WS" })];
    const watch = await back.watch("ann");
    await gone.watch("ann");
    back.host.disconnect();
    gone.host.disconnect();
    await ann.publish("busy");
    back.reconnect();
    await back.register();
    await clock.advance(minutes(3));
    expect(watch.statuses).toEqual(["offline", "busy"]);
    expect(place.core.services.dialogs.size).toBe(1);
    expect(place.lookups).toEqual([]);
  });

  test.each([
    ["accepts", false, "TCP", 50],
    ["refuses", false, "UDP", 50],
    ["ignores", false, "UDP", 550],
    ["accepts", true, "UDP", 50],
  ] as const)(
    "a large NOTIFY to a watcher that %s TCP (NAT: %s) goes by %s in %i ms",
    async (tcp, behindNat, protocol, ms) => {
      const { ann, clock, network, place } = await office();
      const bo = place.device("bo", { behindNat });
      bo.host.tcp = tcp;
      const watch = await bo.watch("ann");
      const first = await ann.publish("busy", undefined, {}, "x".repeat(1000));
      await clock.advance(ms);
      expect([watch.statuses.at(-1), network.sent(/^NOTIFY/).at(-1)?.protocol]).toEqual(["busy", protocol]);
      await ann.publish("away", first, {}, "x".repeat(1000));
      await clock.advance(50);
      expect(watch.statuses.at(-1)).toBe("away");
    },
  );
});

describe("durability", () => {
  test("CSeq keeps rising across crashes, and NOTIFYs cost one write in a thousand", async () => {
    const { ann, bo, place, store } = await office();
    const watch = await bo.watch("ann");
    let last = await ann.publish("online");
    const before = store.writes;
    for (let count = 0; count < 1100; count++) last = await ann.publish("busy", last, {}, String(count));
    await place.settle();
    expect(store.writes - before).toBe(1100 + 1);
    for (const status of ["away", "meal"] as const) {
      await place.restart();
      last = await ann.publish(status, last);
      await place.settle();
      expect(watch.statuses.at(-1)).toBe(status);
    }
    expect(rising(bo.received("NOTIFY").map(({ cseq }) => cseq.number))).toBe(true);
    watch.subscriber.refresh();
    await place.settle();
    expect(watch.replies.map(({ status }) => status)).toEqual([200, 200]);
  });

  test("conference versions keep rising across a crash, and a room that is gone says so", async () => {
    const { ann, bo, place } = await office();
    await ann.call("standup");
    const made = await ann.call("conference");
    const [standing, adHoc] = [await bo.watchRoom("standup"), await bo.watchRoom(made.remoteTarget)];
    await place.restart(minutes(10));
    await place.settle();
    expect(standing.rosters).toEqual(["ann connected", ""]);
    expect(rising(standing.conferenceDocuments.map(({ version }) => version))).toBe(true);
    await place.clock.advance(minutes(3));
    expect(adHoc.ended).toBe("noresource");
  });

  test("one that lapsed while the server was down is told so", async () => {
    const { bo, place, network } = await office();
    await bo.watch("ann", { Expires: "60" });
    await place.restart(minutes(2));
    expect(await place.leftovers()).toEqual(NOTHING);
    expect(network.sent(/^NOTIFY/).at(-1)?.text).toContain("terminated;reason=timeout");
  });

  test("with the store away, a new one gets 503 and an old one keeps its time", async () => {
    const { ann, bo, cy, store, place } = await office();
    const watch = await bo.watch("ann");
    store.failing = true;
    expect((await cy.watch("ann")).status).toBe(503);
    watch.subscriber.refresh();
    await place.settle();
    store.failing = false;
    await ann.publish("busy");
    await place.settle();
    expect([watch.replies.at(-1)?.status, watch.statuses.at(-1), cy.inbox]).toEqual([503, "busy", []]);
  });
});

test("a package's own default expiry holds for a SUBSCRIBE that states none, and for its refresh", async () => {
  const { bo, place } = await office();
  const feed = { next: () => Buffer.from("state") };
  place.core.services.notifier.serve({
    name: "own",
    contentType: "text/plain",
    defaultExpires: 3761,
    watch: () => feed,
  });
  const watches = [await bo.watch("ann", { Event: "own" }), await bo.watch("ann")];
  for (const watch of watches) watch.subscriber.refresh();
  await place.settle();
  expect(watches.map(({ replies }) => replies.map(({ headers }) => headers.get("expires")).join())).toEqual([
    "3761,3761",
    "3600,3600",
  ]);
});
