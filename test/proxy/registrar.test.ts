import { describe, expect, test } from "vitest";
import type { Reply } from "../../sip/index.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";

const contacts = (reply: Reply) => reply.headers.list("contact");
const QUERY = { Contact: undefined };
const outbound = (uri: string, regId: number) => ({
  Contact: `<${uri}>;+sip.instance="<urn:uuid:1>";reg-id=${regId}`,
  Supported: "outbound",
});

describe("bindings", () => {
  test("a device is added with the default expiry, refreshed, queried and removed", async () => {
    const { ann, clock, place } = await office();
    expect(contacts(await ann.register())).toEqual([`${ann.contact};expires=3600`]);
    await clock.advance(seconds(600));
    expect(contacts(await ann.register(QUERY))).toEqual([`${ann.contact};expires=3000`]);
    expect(contacts(await ann.register({ Expires: "120" }))).toEqual([`${ann.contact};expires=120`]);
    const removed = await ann.register({ Expires: "0" });
    expect([removed.status, contacts(removed)]).toEqual([200, []]);
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("several devices keep their own q, parameters and expiry", async () => {
    const { ann, place } = await office();
    const desk = place.device("ann");
    await ann.register({ Contact: `${ann.contact};q=0.5;expires=100;audio`, Expires: "200" });
    expect(contacts(await desk.register({ Expires: "300" }))).toEqual([
      `${ann.contact};expires=100;q=0.5;audio`,
      `${desk.contact};expires=300`,
    ]);
  });

  test("a binding lapses on time and leaves nothing stored", async () => {
    const { ann, bo, clock, place } = await office();
    await ann.register({ Expires: "60" });
    await clock.advance(seconds(59));
    expect((await bo.request("MESSAGE", "ann")).status).toBe(200);
    await clock.advance(seconds(1));
    expect((await bo.request("MESSAGE", "ann")).status).toBe(480);
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("a star removes every device, but only alone and with Expires: 0", async () => {
    const { ann, place } = await office();
    await ann.register();
    await place.device("ann").register();
    expect((await ann.register({ Contact: "*" })).status).toBe(400);
    expect((await ann.register({ Contact: `*, ${ann.contact}`, Expires: "0" })).status).toBe(400);
    expect(contacts(await ann.register(QUERY))).toHaveLength(2);
    expect(contacts(await ann.register({ Contact: "*", Expires: "0" }))).toEqual([]);
  });

  test("an equivalent URI refreshes a binding, and one with another transport adds one", async () => {
    const { ann } = await office();
    await ann.register({ Contact: "<sip:ann@Phone.example;transport=UDP>" });
    expect(contacts(await ann.register({ Contact: "<sip:%61nn@phone.example;transport=udp;x=1>" }))).toHaveLength(1);
    expect(contacts(await ann.register({ Contact: "<sip:ann@phone.example>" }))).toHaveLength(2);
  });

  test("a REGISTER that arrives after a later one changes nothing", async () => {
    const { ann } = await office();
    await ann.register({ "Call-ID": "series", CSeq: "10 REGISTER" });
    expect((await ann.register({ CSeq: "5 REGISTER", Expires: "0" })).status).toBe(500);
    expect((await ann.register({ CSeq: "5 REGISTER", Expires: "0", Contact: "*" })).status).toBe(500);
    expect(contacts(await ann.register(QUERY))).toHaveLength(1);
  });

  test("too short an expiry gets 423 and applies none of the request; too long a one is shortened", async () => {
    const { ann } = await office();
    const brief = await ann.register({ Contact: "<sip:a@a.example>, <sip:b@b.example>;expires=5" });
    expect([brief.status, brief.headers.get("min-expires")]).toEqual([423, "60"]);
    expect(contacts(await ann.register({ Expires: "99999999999999" }))).toEqual([`${ann.contact};expires=86400`]);
  });

  test.each([
    [{ Expires: "soon" }, "Malformed Expires header"],
    [{ Contact: "<sip:a@a.example>;q=1.5" }, "The q of a Contact must be from 0 to 1"],
    [{ To: "<tel:+15550100>" }, "The To header of a REGISTER must be a SIP URI"],
  ])("%o gets a 400 that names the cause", async (changes, cause) => {
    const { ann } = await office();
    expect(await ann.register(changes)).toMatchObject({ status: 400, reason: cause });
  });

  test("a device over the limit is refused with the reason, and those already there can still refresh", async () => {
    const { ann, place } = await office({ maxContacts: 2 });
    await ann.register();
    await place.device("ann").register();
    const third = await place.device("ann").register();
    expect([third.status, third.headers.get("warning")]).toEqual([403, expect.stringContaining("at most 2 contacts")]);
    expect((await ann.register()).status).toBe(200);
  });

  test("bindings on connections that have gone make way at the limit", async () => {
    const { ann, place } = await office({ maxContacts: 1 });
    await place.device("ann", { protocol: "WS" }).register();
    await place.restart();
    expect(contacts(await ann.register())).toEqual([`${ann.contact};expires=3600`]);
  });

  test("devices that register at the same moment are all kept", async () => {
    const { place, store, ann } = await office();
    store.latency = 50;
    const devices = Array.from({ length: 5 }, () => place.device("ann"));
    for (const device of devices) device.begin(device.build("REGISTER", "ann"));
    await place.clock.advance(seconds(1));
    await place.restart();
    expect(contacts(await ann.register(QUERY))).toHaveLength(5);
  });
});

describe("identity", () => {
  test("nobody registers, queries or clears another's address", async () => {
    const { ann, bo } = await office();
    await bo.register();
    for (const changes of [{}, QUERY, { Contact: "*", Expires: "0" }]) {
      expect((await ann.register({ To: "<sip:bo@example.test>", ...changes })).status).toBe(403);
    }
    expect(contacts(await bo.register(QUERY))).toHaveLength(1);
  });

  test("the server's address and any letter case stand for the same user", async () => {
    const { ann, bo } = await office();
    await ann.register({ To: "<sip:ANN@192.0.2.1>", From: "<sip:Ann@EXAMPLE.test>;tag=1" });
    expect((await bo.request("MESSAGE", "sip:aNN@example.test")).status).toBe(200);
  });

  test("another domain gets 404", async () => {
    const { ann } = await office();
    expect((await ann.request("REGISTER", "sip:elsewhere.example")).status).toBe(404);
    expect((await ann.register({ To: "<sip:ann@elsewhere.example>" })).status).toBe(404);
  });

  test("removing an account removes its bindings", async () => {
    const { ann, place } = await office();
    await ann.register();
    place.remove("user", "ann");
    expect(await place.leftovers()).toEqual(NOTHING);
  });
});

describe("durability", () => {
  test("a binding outlives a crash, and one that lapsed meanwhile is gone", async () => {
    const { ann, bo, cy, place } = await office();
    await ann.register();
    await bo.register({ Expires: "60" });
    await place.restart(minutes(2));
    expect((await cy.request("MESSAGE", "ann")).status).toBe(200);
    expect((await cy.request("MESSAGE", "bo")).status).toBe(480);
    expect(place.store.rows.size).toBe(1);
  });

  test("a change that cannot be stored gets 503 and does not take effect", async () => {
    const { ann, store } = await office();
    store.failing = true;
    const refused = await ann.register();
    expect([refused.status, refused.headers.get("retry-after")]).toEqual([503, "5"]);
    expect(contacts(await ann.register(QUERY))).toEqual([]);
  });
});

describe("flows (RFC 5626)", () => {
  test("instance and reg-id name the binding, whatever its URI", async () => {
    const { place } = await office();
    const ann = place.device("ann", { protocol: "TCP" });
    await ann.register(outbound("sip:old@10.0.0.1", 1));
    const reply = await ann.register(outbound("sip:new@10.0.0.2", 1));
    expect(reply.headers.get("require")).toBe("outbound");
    expect(contacts(reply)).toEqual([expect.stringContaining("sip:new@")]);
  });

  test("reg-id without an instance is ignored, and with a second contact is refused", async () => {
    const { ann } = await office();
    const ignored = await ann.register({ Contact: `${ann.contact};reg-id=1`, Supported: "outbound" });
    expect([ignored.status, ignored.headers.get("require")]).toEqual([200, undefined]);
    const { Contact } = outbound("sip:a@a.example", 1);
    expect((await ann.register({ Contact: `${Contact}, <sip:b@b.example>` })).status).toBe(400);
  });

  test("outbound through a proxy that does not support it gets 439", async () => {
    const { ann } = await office();
    const Via = "SIP/2.0/UDP 10.0.0.9;branch=z9hG4bKfirst";
    expect((await ann.register({ ...outbound("sip:a@a.example", 1), Via })).status).toBe(439);
  });

  test("a browser's binding goes with its connection, and a plain TCP phone's stays", async () => {
    const { ann, place } = await office();
    const [browser, phone] = [place.device("ann", { protocol: "WS" }), place.device("ann", { protocol: "TCP" })];
    await browser.register();
    await phone.register();
    browser.host.disconnect();
    phone.host.disconnect();
    expect(contacts(await ann.register(QUERY))).toEqual([expect.stringContaining(phone.contactUri)]);
  });

  test("a device with two flows rings once, and on the other when the first fails", async () => {
    const { bo, place } = await office();
    const [first, second] = [place.device("ann"), place.device("ann")];
    await first.register(outbound("sip:ann@10.0.0.1", 1));
    await second.register(outbound("sip:ann@10.0.0.1", 2));
    await bo.request("MESSAGE", "ann");
    expect([first.inbox.length, second.inbox.length]).toEqual([0, 1]);
    second.intercept = (transaction) => Boolean(transaction.reply(430));
    expect((await bo.request("MESSAGE", "ann")).status).toBe(200);
    expect(first.inbox).toHaveLength(1);
  });

  test("only a device behind a NAT is sent keep-alives, and only while it is registered", async () => {
    const { bo, place, clock, network } = await office();
    const ann = place.device("ann", { behindNat: true });
    await ann.register({ Expires: "60" });
    await bo.register({ Expires: "60" });
    await clock.advance(minutes(5));
    expect(network.sent(/^\r\n\r\n$/).map(({ to }) => to)).toEqual([ann.host, ann.host]);
  });
});
