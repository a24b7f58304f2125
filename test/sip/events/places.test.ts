import { describe, expect, test, vi } from "vitest";
import { OwnContacts } from "../../../sip/dialog/own-contact.ts";
import { Notifier, type Flow } from "../../../sip/index.ts";
import { NOTHING, office } from "../../support/virtual/office.ts";
import { watchList } from "../../support/virtual/watching.ts";

const ELSEWHERE = { address: "192.0.2.9", port: 5070 };
const contacts = (messages) => messages.map(({ headers }) => headers.get("contact"));

describe("our Contact", () => {
  test("follows us to another address at a restart, in NOTIFYs and in the 200 to a refresh", async () => {
    const { ann, bo, place } = await office();
    await ann.call("standup");
    const [watch, roster] = [await bo.watch("ann"), await bo.watchRoom("standup")];
    vi.spyOn(place.host, "localEnd").mockReturnValue(ELSEWHERE);
    await place.restart();
    await place.settle();
    watch.subscriber.refresh();
    await place.settle();
    const [before, after] = ["<sip:192.0.2.1:5060>", "<sip:192.0.2.9:5070>"];
    expect(contacts(watch.notifies)).toEqual([before, after, after]);
    expect(contacts(watch.replies)).toEqual([before, after]);
    expect(contacts(roster.notifies).at(-1)).toBe("<sip:standup@192.0.2.9:5070>;isfocus");
  });

  test("is told, with the whole state, only to the watchers for whom it has changed", async () => {
    const { bo, cy, place } = await office();
    const [moved, stayed] = [await bo.watch("ann"), await cy.watch("ann")];
    const here = place.host.localEnd();
    place.host.localEnd = (flow?: Flow) => (flow?.address === bo.host.address ? ELSEWHERE : here);
    for (let count = 0; count < 2; count++) {
      place.core.services.dialogs.relocate();
      await place.settle();
    }
    expect([moved.statuses, stayed.statuses]).toEqual([["offline", "offline"], ["offline"]]);
    expect(contacts(moved.notifies).at(-1)).toBe("<sip:192.0.2.9:5070>");
  });

  test.each([
    ["UDP", "<sip:[2001:db8::1]:5060>", "<sip:[2001:db8::9]:6060>"],
    ["TCP", "<sip:r@192.0.2.1:5060;transport=tcp>;isfocus", "<sip:r@[2001:db8::9]:6060;transport=tcp>;isfocus"],
    ["TLS", "<sips:192.0.2.1:5061>", "<sips:[2001:db8::9]:6061>"],
    ["TLS", "<sip:192.0.2.1:5060>", "<sip:[2001:db8::9]:6060>"],
    ["WS", "<sip:192.0.2.1:8080;transport=ws>", "<sip:192.0.2.1:8080;transport=ws>"],
    ["UDP", "<sip:room@example.test>;isfocus", "<sip:room@example.test>;isfocus"],
    ["UDP", "<sip:room@example.test:5070>;isfocus", "<sip:room@example.test:5070>;isfocus"],
  ] as const)("over %s, %s becomes %s", (protocol, contact, expected) => {
    const ports = { UDP: 6060, TCP: 6060, TLS: 6061, WS: 0, WSS: 0 };
    const own = new OwnContacts({ localEnd: (flow) => ({ address: "2001:db8::9", port: ports[flow.protocol] }) });
    expect(own.current(contact, { protocol, address: "2001:db8::7", port: 5060 })).toBe(expected);
  });
});

describe("a list subscription", () => {
  const addresses = (store) =>
    [...store.rows.values()].filter(({ kind }) => kind === "subscriptions").map(({ address }) => address);

  test.each([
    ["alone", false],
    ["beside its copy", true],
  ])("is stored under its subscriber, and an older record, %s, moves there", async (_, copied) => {
    const { ann, place, store } = await office();
    const watch = await watchList(ann);
    expect(addresses(store)).toEqual(["ann"]);
    const [row] = store.rows.values();
    if (!copied) store.rows.clear();
    const json = row!.json.replace('"resource":"rls",', "");
    store.rows.set(`subscriptions rls ${row!.key}`, { ...row!, address: "rls", json });
    await place.restart();
    await place.settle();
    expect([addresses(store), watch.bodies.length, place.core.census().subscriptions]).toEqual([["ann"], 2, 1]);
    watch.subscriber.unsubscribe();
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("goes with the records of a user who is removed while the server is stopped, and its refresh is refused", async () => {
    const { ann, place, store } = await office();
    const watch = await watchList(ann);
    place.users.delete("ann");
    for (const [id, { address }] of store.rows) if (address === "ann") store.rows.delete(id);
    await place.restart();
    watch.subscriber.refresh();
    expect(await place.leftovers()).toEqual(NOTHING);
    expect([watch.bodies.length, watch.replies.at(-1)?.status]).toEqual([1, 481]);
  });
});

test("notifiers of one process share the limit on a subscriber", async () => {
  const { bo, place } = await office();
  const { dialogs } = place.core.services;
  const expiry = { min: 60, max: 3600, default: 3600 };
  const notifiers = [0, 1].map(() => {
    const notifier = new Notifier({ dialogs, store: undefined, expiry, maxSubscriptions: 1, all: () => notifiers });
    notifier.serve({ name: "own", contentType: "text/plain", watch: () => ({ next: () => undefined }) });
    return notifier;
  });
  const subscribeAt = async (notifier: Notifier) => {
    const watch = { resource: "ann", subscriber: "bo", dialog: { contact: "<sip:192.0.2.1:5060>" } };
    place.core.presence.subscribe = (transaction) => notifier.subscribe(transaction, watch);
    return (await bo.watch("ann", { Event: "own" })).status;
  };
  expect([await subscribeAt(notifiers[0]!), await subscribeAt(notifiers[1]!)]).toEqual([200, 403]);
  notifiers[0]!.dismiss("bo");
  await place.settle();
  expect(await subscribeAt(notifiers[1]!)).toBe(200);
});
