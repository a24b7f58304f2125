import { expect, test } from "vitest";
import { minutes, NOTHING, office } from "../support/virtual/office.ts";
import { setRules, watcherinfos, watchersIn, watchList } from "../support/virtual/watching.ts";
import { addUsers, LAMP, WINFO } from "./scene.ts";

const FETCH = { Expires: "0" };
const steps = (winfo) =>
  watcherinfos(winfo).flatMap(({ lists }) => lists[0]!.watchers.map(({ status, event }) => `${status} ${event}`));

test("only the user sees who watches, administrators or not", async () => {
  const { bo, place } = await office();
  place.admins.add("bo");
  for (const target of ["ann", "nobody", "rls"]) expect((await bo.watch(target, WINFO)).status).toBe(403);
});

test("watchers of presence, of the lamp and by list come and go, and a fetch is not shown", async () => {
  const { ann, bo, cy, place } = await office();
  const watches = [await bo.watch("ann")];
  const winfo = await ann.watch("ann", WINFO);
  watches.push(await bo.watch("ann", LAMP), await watchList(cy, ["ann", "bo"]));
  await cy.watch("ann", FETCH);
  expect(watchersIn(winfo)).toEqual(["bo active", "bo active", "cy active"]);
  expect(watcherinfos(winfo).map(({ version, state }) => `${version} ${state}`)).toEqual([
    "0 full",
    "1 partial",
    "2 partial",
  ]);
  for (const watch of watches) watch.subscriber.unsubscribe();
  await place.settle();
  expect(watchersIn(winfo)).toEqual([]);
  winfo.subscriber.unsubscribe();
  expect(await place.leftovers()).toEqual(NOTHING);
});

test("one watcher keeps one id from pending through approval to rejection", async () => {
  const { ann, bo } = await office();
  await setRules(ann, { "*": "confirm" });
  const winfo = await ann.watch("ann", WINFO);
  await bo.watch("ann");
  for (const handling of ["allow", "polite-block", "block"] as const) await setRules(ann, { bo: handling });
  await bo.watch("ann");
  expect(steps(winfo)).toEqual(["pending subscribe", "active approved", "terminated rejected"]);
  expect(new Set(winfo.bodies.join().match(/ id="\w+"/g)).size).toBe(1);
});

test("someone who gave up asking waits, over a restart, until answered, asking again, removed, or a week has gone", async () => {
  const { ann, bo, cy, place, clock } = await office();
  await setRules(ann, { "*": "confirm" });
  (await bo.watch("ann")).subscriber.unsubscribe();
  for (const device of [cy, cy, place.device("dee")]) await device.watch("ann", FETCH);
  await watchList(place.device("eli"), ["ann"], FETCH);
  await place.restart();
  const winfo = await ann.watch("ann", { ...WINFO, Expires: "86400" });
  expect(watchersIn(winfo)).toEqual(["bo waiting", "cy waiting", "dee waiting", "eli waiting"]);

  await setRules(ann, { bo: "allow" });
  await cy.watch("ann", { Expires: "86400" });
  place.remove("user", "dee");
  await place.settle();
  expect(steps(winfo).slice(4)).toEqual([
    "terminated approved",
    "pending subscribe",
    "terminated giveup",
    "terminated giveup",
  ]);
  await clock.advance(minutes(7 * 24 * 60));
  expect(watchersIn(winfo)).toEqual(["cy pending"]);
  expect([...place.store.rows.values()].filter(({ kind }) => kind === "waiting-watchers")).toEqual([]);
});

test("at most 100 wait, and a table too long for one NOTIFY comes in several", async () => {
  const { ann, place } = await office({ maxMessageBytes: 8000 });
  await setRules(ann, { "*": "confirm" });
  const names = addUsers(place, 105);
  for (const name of names) await place.device(name).watch("ann", FETCH);
  const winfo = await ann.watch("ann", { ...WINFO, ...FETCH });
  await place.settle();
  expect(watchersIn(winfo)).toEqual(
    names
      .slice(5)
      .map((name) => `${name} waiting`)
      .toSorted(),
  );
  expect([winfo.bodies.length > 1, winfo.bodies.every(({ length }) => length <= 6000), winfo.ended]).toEqual([
    true,
    true,
    "timeout",
  ]);
});

test("watchers who came while nobody asked are each listed once, by a fetch and by a subscription after it", async () => {
  const { ann, bo, cy, place } = await office();
  const [first] = [await bo.watch("ann"), await cy.watch("ann", LAMP)];
  expect(watchersIn(await ann.watch("ann", { ...WINFO, ...FETCH }))).toEqual(["bo active", "cy active"]);
  await bo.watch("ann", LAMP);
  first.subscriber.unsubscribe();
  await place.settle();
  const winfo = await ann.watch("ann", WINFO);
  await place.restart();
  await place.settle();
  expect([watchersIn(winfo).toSorted(), watcherinfos(winfo).length]).toEqual([["bo active", "cy active"], 2]);
});
