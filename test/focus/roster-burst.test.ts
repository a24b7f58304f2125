import { expect, test } from "vitest";
import type { Device } from "../support/virtual/device.ts";
import { NOTHING, office, type Office, seconds } from "../support/virtual/office.ts";
import { Watch } from "../support/virtual/watch.ts";

const subscribe = (device: Device, room = "standup") =>
  new Watch(device, device.build("SUBSCRIBE", room, { Event: "conference" }));

const sizeOf = (bodies: readonly Buffer[]) => bodies.reduce((sum, { length }) => sum + length, 0);

/** One every 10 ms. Each is two changes, since the roster learns its SSRC a moment after it has joined. */
async function arrive(place: Office, count: number, joined: (device: Device) => void = () => undefined) {
  const calls = [];
  for (let index = 0; index < count; index++) {
    const device = place.device(`caller${index}`);
    const call = device.dial("standup");
    calls.push(call);
    place.clock.after(60, () => {
      place.mixer.streamAt(call.remotePort).events.source(index + 1);
      joined(device);
    });
    await place.clock.advance(10);
  }
  await place.clock.advance(seconds(2));
  return calls;
}

const sources = (watch: Watch) => watch.conference.users.map(({ endpoints }) => endpoints?.[0]?.media?.[0]?.srcId);
const upTo = (count: number) => Array.from({ length: count }, (_, index) => String(index + 1));

test("a burst of callers reaches a lone subscriber in a few documents a second, and none is missed", async () => {
  const { ann, place } = await office();
  const watch = await ann.watchRoom("standup");

  await arrive(place, 200);

  // The first document, sixteen that do not wait, and five a second from then on.
  expect(watch.notifies.length).toBeLessThanOrEqual(1 + 16 + 11);
  expect(sources(watch)).toEqual(upTo(200));
});

test("when every caller subscribes, each is told of the others in few NOTIFYs and little more than once", async () => {
  const { ann, place } = await office();
  const watches: Watch[] = [];

  await arrive(place, 200, (device) => watches.push(subscribe(device)));

  const whole = sizeOf((await ann.watchRoom("standup")).bodies);
  expect(Math.max(...watches.map(({ notifies }) => notifies.length))).toBeLessThanOrEqual(28);
  expect(watches.reduce((sum, { notifies }) => sum + notifies.length, 0)).toBeLessThan(200 * 10);
  expect(Math.max(...watches.map(({ bodies }) => sizeOf(bodies)))).toBeLessThan(1.6 * whole);
  for (const index of [0, 77, 199]) expect(sources(watches[index]!)).toEqual(upTo(200));
}, 60_000);

test("once a burst has passed, a change is told at once again, and nothing is left when all have gone", async () => {
  const { ann, bo, place } = await office();
  const watch = await ann.watchRoom("standup");
  const calls = await arrive(place, 30);

  const bos = await bo.call("standup");
  expect(watch.rosters.at(-1)).toContain("bo connected");

  await Promise.all([bos, ...calls].map((call) => call.request("BYE")));
  await place.clock.advance(seconds(2));
  expect(watch.rosters.at(-1)).toBe("");
  watch.subscriber.unsubscribe();
  expect(await place.leftovers()).toEqual(NOTHING);
});

test("the last NOTIFY of a room that closes holds the changes that were waiting", async () => {
  const { ann, place } = await office();
  const watch = await ann.watchRoom("standup");
  await arrive(place, 30);

  place.remove("room", "standup");
  await place.settle();

  expect(watch.ended).toBe("noresource");
  expect(watch.rosters.at(-1)).not.toMatch(/ connected/);
});

test("a roster too large for a datagram comes in pages over UDP, also to a fetch, and whole over TCP", async () => {
  const { ann, bo, place } = await office();
  for (let index = 0; index < 120; index++) {
    place.users.set(`caller${index}`, { name: `caller${index}`, displayName: "<안나>".repeat(index < 90 ? 1 : 100) });
  }
  await arrive(place, 120);

  const paged = [await ann.watchRoom("standup"), await bo.watchRoom("standup", { Expires: "0" })];
  const whole = await place.device("cy", { protocol: "TCP" }).watchRoom("standup");
  await place.settle();

  expect(whole.bodies.map(({ length }) => length > 65_536)).toEqual([true]);
  for (const watch of paged) {
    expect(Math.max(...watch.bodies.map(({ length }) => length))).toBeLessThanOrEqual(48 * 1024);
    expect(watch.conference.users).toEqual(whole.conference.users);
  }
  expect(paged[1]!.ended).toBe("timeout");
});
