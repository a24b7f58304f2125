import { expect, test } from "vitest";
import { office, seconds } from "../support/virtual/office.ts";
import { WINFO } from "./scene.ts";

test.each([
  ["has an id", "first"],
  ["is too old to have one", undefined],
])("no subscription passes to the namesake of an account that %s", async (_, id) => {
  const { ann, bo, cy, place } = await office();
  place.users.set("bo", { name: "bo", id });
  place.admins.add("bo");
  await ann.call("standup");
  const watches = [await bo.watchRoom("standup"), await bo.watch("ann", { Event: "reg" }), await bo.watch("ann")];
  const bystander = await cy.watchRoom("standup");
  await place.restart();
  await place.settle();
  expect(watches.map(({ ended }) => ended)).toEqual([undefined, undefined, undefined]);

  const told = watches.map(({ bodies }) => bodies.length);
  place.users.set("bo", { name: "bo", id: "later" });
  await place.restart();
  await place.settle();
  expect(watches.map(({ ended, bodies }) => [ended, bodies.length])).toEqual(told.map((count) => ["rejected", count]));
  expect(bystander.ended).toBeUndefined();
});

test("a subscription that was stored without its account goes on", async () => {
  const { bo, place, store } = await office();
  place.users.set("bo", { name: "bo", id: "first" });
  const watch = await bo.watch("ann");
  for (const row of store.rows.values()) row.json = row.json.replace('"account":"first",', "");
  await place.restart();
  await place.settle();
  expect([watch.ended, watch.bodies.length]).toEqual([undefined, 2]);
});

test("a buddy who was stored by a token stays for as long as that account does", async () => {
  const { place, store } = await office();
  for (const [kind, address, record] of [
    ["incarnations", "bo", "0a1b"],
    ["buddies", "ann", [{ name: "bo", token: "0a1b" }]],
  ] as const) {
    store.rows.set(`${kind} ${address} `, { kind, address, key: "", json: JSON.stringify(record) });
  }
  await place.restart();
  expect(place.core.presence.buddyLists.of("ann")).toEqual(["bo"]);
  place.remove("user", "bo");
  place.device("bo");
  expect(place.core.presence.buddyLists.of("ann")).toEqual([]);
});

test("a subscription that lapsed while the server was down is told only its end, whatever else is restored", async () => {
  const { ann, bo, place } = await office();
  const winfo = await ann.watch("ann", { ...WINFO, Expires: "60" });
  await bo.watch("ann");
  const before = winfo.notifies.length;
  await place.restart(seconds(61));
  await place.settle();
  expect(winfo.subscriptionStates.slice(before)).toEqual(["terminated;reason=timeout"]);
});

test("nor does a refresh that comes right after the restart bring it back", async () => {
  const { bo, place, store } = await office();
  const watch = await bo.watch("ann");
  for (const row of store.rows.values()) row.json = row.json.replace(/"expiresAt":\d+/, '"expiresAt":1');
  watch.subscriber.refresh();
  await place.restart();
  await place.settle();
  expect([watch.replies.at(-1)?.status, store.rows.size]).toEqual([481, 0]);
});
