import { describe, expect, test } from "vitest";
import { applyReginfo, readReginfo, type Reginfo } from "../../sip/index.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";
import { valueOf, type Watch } from "../support/virtual/watch.ts";

const REG = { Event: "reg" };
const documents = (watch: Watch) => watch.bodies.map((body) => valueOf(readReginfo(body)));
const contactsIn = (document?: Reginfo) => document?.registrations.flatMap(({ contacts }) => contacts) ?? [];
const latest = (watch: Watch) => contactsIn(documents(watch).at(-1));
const story = (watch: Watch) =>
  documents(watch).map((document) => {
    const { version, state, registrations } = document;
    return [version, state, registrations[0]?.state, ...contactsIn(document).map(({ event }) => event)].join(" ");
  });

async function watched() {
  const scene = await office();
  await scene.ann.register();
  return { ...scene, watch: await scene.ann.watch("ann", REG) };
}

describe("the reg event", () => {
  test("tells a contact's life in a full document and then partial ones, and leaves nothing behind", async () => {
    const { ann, clock, place } = await office();
    const watch = await ann.watch("ann", REG);
    for (const Expires of ["60", "60", "0", "60"]) {
      await ann.register({ Expires });
      await place.settle();
    }
    await clock.advance(seconds(61));
    expect(story(watch)).toEqual([
      "0 full init",
      "1 partial active registered",
      "2 partial active refreshed",
      "3 partial terminated unregistered",
      "4 partial active registered",
      "5 partial terminated expired",
    ]);
    expect(
      new Set(
        documents(watch)
          .flatMap(contactsIn)
          .map(({ id }) => id),
      ).size,
    ).toBe(1);
    watch.subscriber.unsubscribe();
    expect(await place.leftovers()).toEqual(NOTHING);
    expect(story(watch).at(-1)).toBe("6 full init");
  });

  test("a partial document holds only the contact that changed, with its q and feature parameters", async () => {
    const { place, watch } = await watched();
    const desk = place.device("ann");
    await desk.register({ Contact: `${desk.contact};q=0.5;audio;methods="INVITE,BYE";action=proxy` });
    await place.settle();
    const unknownParameters = [
      { name: "audio", value: "" },
      { name: "methods", value: '"INVITE,BYE"' },
    ];
    expect(latest(watch)).toMatchObject([{ uri: desk.contactUri, q: 0.5, expires: 3600, unknownParameters }]);
  });

  test("only the user and admins may subscribe", async () => {
    const { bo, place } = await office();
    expect((await bo.watch("ann", REG)).status).toBe(403);
    expect((await bo.watch("nobody", REG)).status).toBe(403);
    place.admins.add("bo");
    expect((await bo.watch("ann", REG)).status).toBe(200);
    expect((await bo.watch("nobody", REG)).status).toBe(404);
  });

  test("a contact that an admin registers is created, and the watch ends with the account", async () => {
    const { bo, place } = await office();
    place.admins.add("bo");
    const watch = await bo.watch("ann", REG);
    await bo.register({ To: "<sip:ann@example.test>", Contact: "<tel:+15550100>" });
    await place.settle();
    expect(latest(watch)).toMatchObject([{ uri: "tel:+15550100", event: "created" }]);
    place.remove("user", "ann");
    await place.settle();
    expect(watch.ended).toBe("noresource");
  });

  test("a browser that loses its connection is deactivated", async () => {
    const { place, watch } = await watched();
    const browser = place.device("ann", { protocol: "WS" });
    await browser.register();
    browser.host.disconnect();
    await place.settle();
    expect(latest(watch)).toMatchObject([{ uri: browser.contactUri, state: "terminated", event: "deactivated" }]);
  });

  test("a watcher that is slow to answer ends with the right contacts, however many came and went", async () => {
    const { ann, place, watch, clock } = await watched();
    const desk = place.device("ann");
    ann.intercept = () => true;
    for (let n = 0; n < 70; n++)
      await desk.register({ Contact: `<sip:${n - 1}@a.example>;expires=0, <sip:${n}@a.example>` });
    const held = ann.inbox.at(-1);
    ann.intercept = undefined;
    if (held) await ann.dialogs.find(held.request)?.receive(held);
    await clock.advance(seconds(1));
    let known: Reginfo | undefined;
    for (const document of documents(watch)) known = applyReginfo(known, document).reginfo;
    expect(documents(watch).map(({ state }) => state)).toEqual(["full", "partial", "full"]);
    expect(contactsIn(known).map(({ uri }) => uri)).toEqual([ann.contactUri, "sip:69@a.example"]);
  });

  test("after a crash the watcher gets the full state, with a higher version and the same ids", async () => {
    const { place, watch } = await watched();
    await place.restart(minutes(1));
    await place.settle();
    const [before, after] = documents(watch);
    expect(after?.version).toBeGreaterThan(0);
    expect(contactsIn(after)).toMatchObject([{ id: contactsIn(before)[0]?.id, durationRegistered: 60 }]);
  });
});

describe("an administrator's orders", () => {
  test("a shortened contact expires at its new time, and is never lengthened", async () => {
    const { place, watch, clock } = await watched();
    await place.order("ann", { action: "shorten", until: clock.now() + seconds(30) });
    expect(latest(watch)).toMatchObject([{ event: "shortened", state: "active", expires: 30 }]);
    await place.order("ann", { action: "shorten", until: clock.now() + minutes(5) });
    await clock.advance(seconds(30));
    expect(story(watch).slice(1)).toEqual(["1 partial active shortened", "2 partial terminated expired"]);
  });

  test("a deactivated contact may register again at once, and the others stay", async () => {
    const { ann, place, watch } = await watched();
    await place.device("ann").register();
    await place.order("ann", { action: "deactivate", uri: ann.contactUri });
    expect(story(watch).at(-1)).toBe("2 partial active deactivated");
    expect((await ann.register()).headers.list("contact")).toHaveLength(2);
  });

  test("a contact on probation gets 403 until its time is up, across a crash", async () => {
    const { ann, place, watch, clock } = await watched();
    await place.order("ann", { action: "probation", until: clock.now() + seconds(120) });
    expect(latest(watch)).toMatchObject([{ event: "probation", retryAfter: 120 }]);
    await place.restart(seconds(20));
    const refused = await ann.register();
    expect([refused.status, refused.headers.get("retry-after")]).toEqual([403, "100"]);
    await clock.advance(seconds(100));
    expect((await ann.register()).status).toBe(200);
  });

  test("a rejected contact gets 403 until it is allowed, while other devices register", async () => {
    const { ann, place, watch } = await watched();
    await place.order("ann", { action: "reject", uri: ann.contactUri });
    expect(latest(watch)).toMatchObject([{ event: "rejected", state: "terminated" }]);
    await place.restart(minutes(600));
    expect((await ann.register()).status).toBe(403);
    expect((await ann.register({ Expires: "0" })).status).toBe(200);
    expect((await place.device("ann").register()).status).toBe(200);
    await place.order("ann", { action: "allow" });
    expect((await ann.register()).status).toBe(200);
  });

  test("a rejected device is known by its instance under a new URI, until its user is removed", async () => {
    const { ann, place } = await office();
    const at = (host: string) => ({ Contact: `<sip:ann@${host}>;+sip.instance="<urn:uuid:1>"` });
    await ann.register(at("a.example"));
    await place.order("ann", { action: "reject" });
    expect((await ann.register(at("b.example"))).status).toBe(403);
    place.remove("user", "ann");
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("an order that cannot be stored is reported, and carried out when the store is back", async () => {
    const { ann, place, store } = await watched();
    store.failing = true;
    await expect(place.order("ann", { action: "reject" })).rejects.toThrow("could not store");
    store.failing = false;
    await place.order("bo", { action: "allow" });
    expect((await ann.register()).status).toBe(403);
  });
});
