import { expect, test } from "vitest";
import { readReginfo } from "../../sip/index.ts";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";
import { valueOf } from "../support/virtual/watch.ts";

const INSTANCE = '+sip.instance="<urn:uuid:00000000-0000-1000-8000-000a95a0e128>"';

/** Bo has a desk phone, which is the device under test, and a mobile that watches his registrations. */
async function twoPhones(parameters = "") {
  const { place, clock, store, ann, bo: desk } = await office();
  const mobile = place.device("bo");
  await mobile.register({ Expires: "3600" });
  await desk.register({ Contact: desk.contact + parameters, Expires: "300" });
  const watch = await mobile.watch("bo", { Event: "reg" });
  const told = () => valueOf(readReginfo(watch.bodies.at(-1)!)).registrations.flatMap(({ contacts }) => contacts);
  const { id } = told().find(({ uri }) => uri === desk.contactUri)!;
  const settled = async <T>(change: Promise<T>) => (await Promise.all([change, place.settle()]))[0];
  const prioritise = (q: number, user = "bo") => settled(place.core.routing.devices.prioritise(user, id, q));
  const remove = (user = "bo") => settled(place.core.routing.devices.remove(user, id));
  return { place, clock, store, ann, desk, mobile, watch, told, id, prioritise, remove };
}

test("a device given a lower priority rings later, on its own flow, and watchers are told", async () => {
  const { ann, desk, mobile, clock, told, id, prioritise } = await twoPhones();
  expect(await prioritise(0.5)).toBe("done");
  expect(told()).toMatchObject([{ id, q: 0.5, state: "active", event: "refreshed", expires: 300 }]);
  ann.dial("bo");
  await clock.advance(seconds(19));
  expect([mobile.ringing.length, desk.ringing.length]).toEqual([1, 0]);
  await clock.advance(seconds(2));
  expect(desk.ringing).toHaveLength(1);
});

test("a chosen priority outlasts the phone's own q, its restart and the server's", async () => {
  const { place, ann, desk, mobile, clock, prioritise } = await twoPhones(";q=1");
  await prioritise(0.1);
  await desk.register({ Contact: `${desk.contact};q=1` });
  await place.restart();
  await desk.register({ "Call-ID": "after-a-reboot" });
  ann.dial("bo");
  await clock.advance(seconds(5));
  expect([mobile.ringing.length, desk.ringing.length]).toEqual([1, 0]);
});

test("it follows an instance to a new address, and passes to no other device", async () => {
  const { place, told, prioritise } = await twoPhones(`;${INSTANCE}`);
  await prioritise(0.1);
  const [moved, other] = [place.device("bo"), place.device("bo")];
  await moved.register({ Contact: `${moved.contact};${INSTANCE}` });
  await place.settle();
  expect(told()).toMatchObject([{ uri: moved.contactUri, q: 0.1 }]);
  await other.register();
  await place.settle();
  expect(told().map(({ uri, q }) => [uri, q])).toEqual([[other.contactUri, undefined]]);
});

test("it ends with the registration", async () => {
  const { place, desk, clock, told, prioritise } = await twoPhones();
  await prioritise(0.1);
  await clock.advance(minutes(6));
  expect(await prioritise(0.5)).toBe("no such device");
  await desk.register({ Contact: `${desk.contact};q=0.8` });
  await place.settle();
  expect(told()).toMatchObject([{ event: "registered", q: 0.8 }]);
});

test("a contact keeps its id when a refresh spells its URI otherwise", async () => {
  const { desk, prioritise } = await twoPhones();
  await desk.register({ Contact: `<${desk.contactUri};ob>` });
  expect(await prioritise(0.5)).toBe("done");
});

test("a removed device loses all its flows, stops ringing, and may register again", async () => {
  const { place, ann, desk, clock, watch, told, remove } = await twoPhones(`;${INSTANCE};reg-id=1`);
  const secondFlow = place.device("bo");
  await secondFlow.register({ Contact: `${secondFlow.contact};${INSTANCE};reg-id=2` });
  expect(await remove()).toBe("done");
  expect(told().map(({ event }) => event)).toEqual(["unregistered", "unregistered"]);
  ann.dial("bo");
  await clock.advance(seconds(30));
  expect([desk.inbox, secondFlow.inbox]).toEqual([[], []]);
  expect((await desk.register()).status).toBe(200);
  watch.subscriber.unsubscribe();
  expect(await place.leftovers(minutes(120))).toEqual(NOTHING);
});

test("nothing changes for another user's id, or when the store fails", async () => {
  const { store, watch, prioritise, remove } = await twoPhones();
  expect([await prioritise(0.1, "ann"), await remove("ann")]).toEqual(["no such device", "no such device"]);
  store.failing = true;
  expect([await prioritise(0.1), await remove()]).toEqual(["not stored", "not stored"]);
  expect(watch.bodies).toHaveLength(1);
});
