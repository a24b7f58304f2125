import { deflateSync } from "node:zlib";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { noteOf, PIDF_TYPE, STATUSES, type Reply } from "../../sip/index.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";

const etagOf = (reply: Reply) => reply.headers.get("sip-etag");
const PUBLISH = { Event: "presence", "Content-Type": PIDF_TYPE };

function pidf(basic: string, note = "", declaration = "") {
  const tuple = `<tuple id="t"><status><basic>${basic}</basic></status><note>${note}</note></tuple>`;
  return `${declaration}<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="sip:ann@example.test">${tuple}</presence>`;
}

describe("the four operations", () => {
  test("each gives a new ETag, and watchers hear of all but the refresh", async () => {
    const { ann, bo, place } = await office();
    const watch = await bo.watch("ann");
    const initial = await ann.publish("online");
    const refresh = await ann.publish(undefined, initial);
    const modify = await ann.publish("busy", refresh);
    const remove = await ann.publish(undefined, modify, { Expires: "0" });
    await place.settle();
    const replies = [initial, refresh, modify, remove];
    expect(replies.map(({ headers }) => headers.get("expires"))).toEqual(["3600", "3600", "3600", "0"]);
    expect(new Set(replies.map(etagOf)).size).toBe(4);
    expect(watch.statuses).toEqual(["offline", "online", "busy", "offline"]);
    for (const spent of replies) expect((await ann.publish(undefined, spent)).status).toBe(412);
    watch.subscriber.unsubscribe();
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("a refresh that repeats the body tells no watcher", async () => {
    const { ann, bo, place } = await office();
    const first = await ann.publish("away");
    const watch = await bo.watch("ann");
    expect((await ann.publish("away", first)).status).toBe(200);
    await place.settle();
    expect(watch.statuses).toEqual(["away"]);
  });

  test("after a hundred modifications, a fetch shows the last state once", async () => {
    const { ann, bo } = await office();
    let last = await ann.publish("online");
    for (let count = 1; count <= 100; count++) last = await ann.publish("busy", last, {}, `note ${count}`);
    const [document, ...more] = (await bo.watch("ann", { Expires: "0" })).documents;
    expect([document?.tuples.length, noteOf(document!), more]).toEqual([1, "note 100", []]);
  });

  test("of two modifications that race with one ETag, one wins and the other changes nothing", async () => {
    const { ann, bo } = await office();
    const first = await ann.publish("online");
    const racers = [ann.begin(ann.publication("busy", first)), ann.begin(ann.publication("away", first))];
    expect([(await racers[0]!.final()).status, (await racers[1]!.final()).status]).toEqual([200, 412]);
    expect((await bo.watch("ann")).statuses).toEqual(["busy"]);
  });

  test("a publication that lapses is withdrawn at once, and its ETag gets 412", async () => {
    const { ann, bo, clock } = await office();
    const first = await ann.publish("busy", undefined, { Expires: "60" });
    const watch = await bo.watch("ann");
    await clock.advance(seconds(59));
    expect(watch.statuses).toEqual(["busy"]);
    await clock.advance(seconds(1));
    expect(watch.statuses).toEqual(["busy", "offline"]);
    expect((await ann.publish(undefined, first)).status).toBe(412);
  });

  test("a refresh that is being committed as the publication lapses keeps it", async () => {
    const { ann, bo, clock, store } = await office();
    const first = await ann.publish("busy", undefined, { Expires: "60" });
    const watch = await bo.watch("ann");
    await clock.advance(seconds(59));
    store.latency = seconds(3);
    expect((await ann.publish(undefined, first)).status).toBe(200);
    await clock.advance(seconds(10));
    expect(watch.statuses).toEqual(["busy"]);
  });
});

describe("several devices", () => {
  test("both show, the last one changed speaks for the person, and removing one leaves the other", async () => {
    const { ann, bo, place } = await office();
    const desk = place.device("ann");
    const watch = await bo.watch("ann");
    const mobile = await ann.publish("away");
    const atDesk = await desk.publish("busy");
    await ann.publish(undefined, mobile);
    await desk.publish(undefined, atDesk, { Expires: "0" });
    await place.settle();
    expect(watch.statuses).toEqual(["offline", "away", "busy", "away"]);
    expect(new Set(String(watch.bodies[2]).match(/<tuple id="[^"]+"/g)).size).toBe(2);
  });

  test("baresip's abandoned first publication hides nothing and is never passed on", async () => {
    const { ann, bo } = await office();
    await ann.request("PUBLISH", "ann", PUBLISH, pidf("open"));
    await ann.request("PUBLISH", "ann", PUBLISH, pidf("unknown"));
    const watch = await bo.watch("ann");
    expect(watch.statuses).toEqual(["online"]);
    expect(watch.bodies.join()).not.toContain("unknown");
  });

  test("baresip's twin publication goes once it shows which it keeps, and another baresip's stays", async () => {
    const { ann, bo, place, store } = await office();
    const BARESIP = { "User-Agent": "baresip v1.0.0 (x86_64/linux)" };
    await ann.publish("online", undefined, BARESIP);
    const kept = await ann.publish("offline", await ann.publish("online", undefined, BARESIP), BARESIP);
    expect((await bo.watch("ann", { Expires: "0" })).statuses).toEqual(["offline"]);
    await place.device("ann").publish("online", undefined, BARESIP);
    await ann.publish(undefined, kept, { ...BARESIP, Expires: "0" });
    expect((await bo.watch("ann", { Expires: "0" })).statuses).toEqual(["online"]);
    expect(store.rows.size).toBe(1);
  });

  test("two baresips behind one proxy do not withdraw each other's publications", async () => {
    const { ann, store } = await office();
    const via = (host: string) => ({ "User-Agent": "baresip v1.0.0", Via: `SIP/2.0/UDP ${host};branch=z9hG4bK1` });
    const first = await ann.publish("online", undefined, via("10.0.0.1"));
    await ann.publish("online", undefined, via("10.0.0.2"));
    expect((await ann.publish("busy", first, via("10.0.0.1"))).status).toBe(200);
    await ann.clock.advance(50);
    expect(store.rows.size).toBe(2);
  });

  test("what a browser published goes ten seconds after its connection, unless it has come back", async () => {
    const { bo, clock, place } = await office();
    const browser = place.device("ann", { protocol: "WS" });
    const first = await browser.publish("busy");
    const watch = await bo.watch("ann");
    browser.host.disconnect();
    await clock.advance(seconds(5));
    browser.reconnect();
    await browser.publish(undefined, first);
    await clock.advance(seconds(30));
    browser.host.disconnect();
    await clock.advance(seconds(9));
    expect(watch.statuses).toEqual(["busy"]);
    await clock.advance(seconds(2));
    expect(watch.statuses).toEqual(["busy", "offline"]);
  });

  test("one publication too many is refused with the reason", async () => {
    const { ann } = await office({ maxPublications: 2 });
    await ann.publish("online");
    const second = await ann.publish("online");
    expect((await ann.publish("busy")).headers.get("warning")).toContain("at most 2 publications");
    expect((await ann.publish("busy", second)).status).toBe(200);
  });
});

describe("what phones publish", () => {
  test.each(STATUSES)("%s reaches a watcher as itself", async (status) => {
    const { ann, bo } = await office();
    await ann.publish(status, undefined, {}, "<b>Tom & Jerry</b>");
    const watch = await bo.watch("ann");
    expect([watch.statuses, noteOf(watch.documents[0]!)]).toEqual([[status], "<b>Tom & Jerry</b>"]);
    expect(watch.notifies[0]?.headers.get("content-type")).toBe(PIDF_TYPE);
  });

  test.each([
    ["OPEN", "online"],
    [" noseat\n", "away"],
    ["OtherWork", "busy"],
    ["COMINGSOON", "be-right-back"],
    ["Eat ", "meal"],
    ["Call", "on-the-phone"],
  ])("%j inside basic is sent on as open and %s", async (basic, status) => {
    const { ann, bo } = await office();
    await ann.request("PUBLISH", "ann", PUBLISH, pidf(basic));
    const watch = await bo.watch("ann");
    expect(watch.statuses).toEqual([status]);
    expect(watch.bodies.join()).toContain("<basic>open</basic>");
  });

  test.each([
    ["UTF-16 with a BOM", "회의 중", {}, (text: string) => iconv.encode(pidf("open", text), "utf16")],
    [
      "EUC-KR by declaration",
      "회의 중",
      {},
      (text: string) => iconv.encode(pidf("open", text, '<?xml version="1.0" encoding="EUC-KR"?>'), "euc-kr"),
    ],
    [
      "ISO-8859-1 by charset",
      "Déjeuner",
      { "Content-Type": 'Application/PIDF+XML; charset="iso-8859-1"' },
      (text: string) => Buffer.from(pidf("open", text), "latin1"),
    ],
    ["deflate", "회의 중", { "Content-Encoding": "deflate" }, (text: string) => deflateSync(pidf("open", text))],
  ])("a body in %s reads like UTF-8", async (_name, note, headers, encode) => {
    const { ann, bo } = await office();
    expect((await ann.request("PUBLISH", "ann", { ...PUBLISH, ...headers }, encode(note))).status).toBe(200);
    expect(noteOf((await bo.watch("ann")).documents[0]!)).toBe(note);
  });
});

describe("refusals", () => {
  test.each([
    ["no Event", 489, { Event: undefined }, pidf("open"), ["allow-events", "presence"]],
    ["another event", 489, { Event: "dialog" }, pidf("open"), ["allow-events", "presence"]],
    ["two ETags", 400, { "SIP-If-Match": "a, b" }, "", ["warning", "exactly one ETag"]],
    ["neither body nor ETag", 400, {}, "", ["warning", "needs a body"]],
    ["too short an expiry", 423, { Expires: "5" }, pidf("open"), ["min-expires", "60"]],
    ["another type", 415, { "Content-Type": "text/plain" }, "hello", ["accept", PIDF_TYPE]],
    ["another encoding", 415, { "Content-Encoding": "br" }, "hello", ["accept-encoding", "deflate"]],
    ["XML that is not well formed", 400, {}, "<presence><a></presence>", ["warning", "ine 1"]],
    ["thousands of elements", 400, {}, pidf("open", "<a/>".repeat(3000)), ["warning", "more than 2000 elements"]],
    ["a DOCTYPE", 400, {}, `<!DOCTYPE p [<!ENTITY a "b">]>${pidf("open")}`, ["warning", "DOCTYPE"]],
    ["another's entity", 403, {}, pidf("open").replace("sip:ann", "pres:bo"), ["warning", "another user"]],
  ] as const)("%s gets %i, and nothing is published", async (_name, status, headers, body, [key, hint]) => {
    const { ann, store } = await office();
    const reply = await ann.request("PUBLISH", "ann", { ...PUBLISH, ...headers }, body);
    expect([reply.status, reply.headers.get(key)]).toEqual([status, expect.stringContaining(hint)]);
    expect(store.rows.size).toBe(0);
  });

  test("a bad modification leaves the publication and its ETag as they were", async () => {
    const { ann, bo } = await office();
    const first = await ann.publish("busy");
    expect((await ann.request("PUBLISH", "ann", { ...PUBLISH, "SIP-If-Match": etagOf(first) }, "<")).status).toBe(400);
    expect((await bo.watch("ann")).statuses).toEqual(["busy"]);
    expect((await ann.publish(undefined, first)).status).toBe(200);
  });

  test("nobody publishes for another, with or without their ETag", async () => {
    const { ann, bo } = await office();
    const anns = await ann.publish("busy");
    expect((await bo.request("PUBLISH", "ann", PUBLISH, pidf("open"))).status).toBe(403);
    expect((await bo.publish(undefined, anns, { Expires: "0" })).status).toBe(412);
    expect((await bo.request("PUBLISH", "nobody", PUBLISH, pidf("open"))).status).toBe(404);
  });
});

describe("durability", () => {
  test("a publication and its ETag outlive a crash; one that lapsed meanwhile is notified", async () => {
    const { ann, bo, cy, place } = await office();
    const anns = await ann.publish("meal");
    await bo.publish("busy", undefined, { Expires: "60" });
    const watch = await cy.watch("bo");
    await place.restart(minutes(2));
    expect((await cy.watch("ann")).statuses).toEqual(["meal"]);
    expect((await ann.publish(undefined, anns)).status).toBe(200);
    expect(watch.statuses).toEqual(["busy", "offline"]);
  });

  test("a change that cannot be stored gets 503, tells nobody and keeps the old ETag good", async () => {
    const { ann, bo, store, place } = await office();
    const first = await ann.publish("online");
    const watch = await bo.watch("ann");
    store.failing = true;
    expect((await ann.publish("busy", first)).status).toBe(503);
    store.failing = false;
    expect((await ann.publish("away", first)).status).toBe(200);
    await place.settle();
    expect(watch.statuses).toEqual(["online", "away"]);
  });
});
