import { deflateSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { readDialogInfo } from "../../sip/index.ts";
import { NOTHING, office, seconds } from "../support/virtual/office.ts";
import { valueOf, Watch } from "../support/virtual/watch.ts";
import {
  IN_BODY,
  listNotifications,
  listState,
  resourceList,
  shown,
  watchersIn,
  watchList,
} from "../support/virtual/watching.ts";
import { addUsers, done, LAMP, report, WINFO } from "./scene.ts";

const LIST = { Event: "presence", Supported: "eventlist", ...IN_BODY };
const outline = (watch) =>
  listNotifications(watch).map(
    ({ version, fullState, members }) => `${version} ${fullState ? "full" : "partial"} ${members.map(shown).join()}`,
  );

describe("the buddy list", () => {
  test("comes in full, then by changes, and follows edits and removed accounts", async () => {
    const { ann, bo, cy, place } = await office();
    const { buddyLists } = place.core.presence;
    await done(place, buddyLists.add("ann", "bo"));
    const [watch, winfo] = [await watchList(ann), await cy.watch("cy", WINFO)];
    await bo.publish("busy");
    await done(place, buddyLists.add("ann", "cy"));
    expect([listState(watch), watchersIn(winfo)]).toEqual([{ bo: "busy", cy: "offline" }, ["ann active"]]);
    watch.subscriber.refresh();
    await place.settle();
    await done(place, buddyLists.remove("ann", "cy"));
    await cy.publish("away");
    place.remove("user", "bo");
    await place.device("bo").publish("online");
    await place.settle();

    expect(outline(watch)).toEqual([
      "0 full offline",
      "1 partial busy",
      "2 partial offline",
      "3 full busy,offline",
      "4 partial noresource",
      "5 partial noresource",
    ]);
    expect([listState(watch), watchersIn(winfo)]).toEqual([{}, []]);
    for (const { headers } of [...watch.replies, ...watch.notifies]) expect(headers.get("require")).toBe("eventlist");
  });

  test("that was stored as plain names is still read", async () => {
    const { ann, place, store } = await office();
    store.rows.set("buddies ann ", { kind: "buddies", address: "ann", key: "", json: '["bo","gone","cy"]' });
    await done(place, place.restart());
    await place.restart();
    expect(listState(await watchList(ann))).toEqual({ bo: "offline", cy: "offline" });
  });
});

describe("a list in the body", () => {
  test("keeps each URI as written, and says which are nobody here", async () => {
    const { ann, place } = await office();
    const watch = await watchList(ann, ["BO", "late", "sip:bo@elsewhere.test", "tel:+123", "standup"]);
    expect(outline(watch)).toEqual(["0 full offline,noresource,noresource,noresource,noresource"]);
    const late = place.device("late");
    await late.register();
    await place.settle();
    expect(listState(watch)).toEqual({ BO: "offline", late: "online" });
    expect([watchersIn(await late.watch("late", WINFO)), place.lookups]).toEqual([["ann active"], []]);
  });

  test("of lamps survives a restart, with every version still rising", async () => {
    const { ann, place } = await office();
    const watch = await watchList(ann, ["bo", "standup"], LAMP);
    await report(place, "standup", "confirmed");
    await report(place, "bo", "early");
    await place.restart();
    await place.settle();
    await report(place, "bo", "confirmed");
    expect(outline(watch)).toEqual([
      "0 full idle,idle",
      "1 partial busy",
      "2 partial ringing",
      "1000 full idle,idle",
      "1001 partial busy",
    ]);
    const bos = listNotifications(watch).flatMap(({ members }) => members.filter(({ uri }) => uri.includes("bo")));
    expect(bos.map(({ body }) => valueOf(readDialogInfo(body!)).version)).toEqual([0, 1, 1000, 1001]);
    watch.subscriber.unsubscribe();
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("from linphone is inflated, and only linphone gets its own spellings", async () => {
    const { ann } = await office();
    const quirks = { ...LIST, "Content-Encoding": "deflate", "User-Agent": "Linphonec/5.1.65" };
    const watch = await new Watch(
      ann,
      ann.build("SUBSCRIBE", "rls", quirks, deflateSync(resourceList(["bo"]))),
    ).started();
    expect([watch.notifies[0]?.headers.get("event"), listState(watch)]).toEqual(["Presence", { bo: "offline" }]);
    expect(String(watch.bodies[0])).toMatch(/^Content-Id: 0\.0@/m);
    expect(String((await watchList(ann, ["bo"])).bodies[0])).toMatch(/^Content-ID: <0\.0@/m);
  });

  test("may be repeated in a refresh, but not changed", async () => {
    const { ann } = await office();
    const { notifies } = await watchList(ann, ["bo"]);
    const { headers } = notifies[0]!;
    const refresh = (names: string[], cseq: number) => {
      const dialog = { From: headers.get("to"), To: headers.get("from"), "Call-ID": headers.get("call-id") };
      return ann.request("SUBSCRIBE", "rls", { ...LIST, ...dialog, CSeq: `${cseq} SUBSCRIBE` }, resourceList(names));
    };
    expect([(await refresh(["bo"], 10)).status, (await refresh(["cy"], 11)).status]).toEqual([200, 415]);
  });

  test.each([
    ["no eventlist", ["bo"], { Supported: undefined }, 421],
    ["no multipart", ["bo"], { Accept: "application/pidf+xml" }, 406],
    ["too many entries", ["a", "b", "c"], {}, 413],
    ["an endless URI", ["a".repeat(600)], {}, 400],
    ["another body", ["bo"], { "Content-Type": "text/plain", "Content-Disposition": undefined }, 415],
  ])("with %s is refused", async (_, names, changes, status) => {
    const { ann, store } = await office({ maxListEntries: 2 });
    expect([(await watchList(ann, names, changes)).status, store.rows.size]).toEqual([status, 0]);
  });
});

describe("a long list", () => {
  test.each([
    ["UDP", 49_152],
    ["TCP", 196_608],
    ["WS", 196_608],
  ] as const)(
    "of 1,000 arrives over %s in bodies of at most %i bytes, and a change sends one",
    async (protocol, most) => {
      const { place, clock } = await office();
      const names = addUsers(place, 1000);
      await done(place, place.core.presence.buddyLists.add("ann", ...names));
      const watch = await watchList(place.device("ann", { protocol }));
      await clock.advance(seconds(2));
      await place.device("user999").publish("busy");
      await place.settle();
      const notifications = listNotifications(watch);
      expect(listState(watch)).toEqual({
        ...Object.fromEntries(names.map((name) => [name, "offline"])),
        user999: "busy",
      });
      expect([notifications[0]?.members.length, notifications.at(-1)?.members.length]).toEqual([1000, 1]);
      expect(Math.max(...watch.bodies.map(({ length }) => length))).toBeLessThanOrEqual(most);
    },
  );

  test("arrives whole in a fetch, and over a network that loses packets", async () => {
    const { ann, place, clock, network } = await office({ maxMessageBytes: 8000 });
    const names = addUsers(place, 100);
    network.degrade(0.15, 4662);
    const watch = await watchList(ann, names, { Expires: "0" });
    await clock.advance(seconds(30));
    expect([Object.values(listState(watch)), watch.ended]).toEqual([names.map(() => "offline"), "timeout"]);
    expect(await place.leftovers()).toEqual(NOTHING);
  });

  test("is sent once to a watcher that refuses every body", async () => {
    const { ann, place, clock } = await office({ maxMessageBytes: 8000 });
    const names = addUsers(place, 100);
    const willing = await watchList(place.device("bo"), names);
    ann.intercept = (transaction) => Boolean(transaction.reply(413));
    await ann.request("SUBSCRIBE", "rls", LIST, resourceList(names));
    await clock.advance(seconds(10));
    expect(ann.received("NOTIFY")).toHaveLength(willing.notifies.length);
  });
});

test("a subscriber's 51st list ends the oldest", async () => {
  const { ann } = await office();
  const watches = [];
  for (let count = 0; count < 51; count++) watches.push(await watchList(ann));
  expect(watches.map(({ ended }) => ended)).toEqual(["deactivated", ...Array.from({ length: 50 })]);
});
