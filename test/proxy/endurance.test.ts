import { expect, test } from "vitest";
import { STATUSES, type Reply } from "../../sip/index.ts";
import type { Call } from "../support/virtual/call.ts";
import type { Device } from "../support/virtual/device.ts";
import { LATENCY, seeded } from "../support/virtual/network.ts";
import { minutes, NOTHING, office } from "../support/virtual/office.ts";
import { conferenceStates, Watch } from "../support/virtual/watch.ts";

const USERS = ["ann", "bo", "cy"];
const STEPS = 250;
const SEEDS = Array.from({ length: Number(process.env["SEEDS"] ?? 4) }, (_, at) => at + 1);

/** Six devices that do things at random and wait for none of them, while the store, network and server fail. */
async function turmoil(seed: number) {
  const scene = await office();
  const { place, clock, network, store, ann, bo, cy } = scene;
  const random = seeded(seed);
  const pick = <T>(items: readonly T[]) => items[Math.floor(random() * items.length)];
  const devices = [
    ann,
    bo,
    cy,
    place.device("ann", { protocol: "WS" }),
    place.device("bo", { protocol: "TCP", behindNat: true }),
    place.device("cy", { behindNat: true }),
  ];
  const calls: Call[] = [];
  const watches: { device: Device; event: string; target: string; watch: Watch }[] = [];
  const requests: Reply[][] = [];
  const published = new Map<Device, Reply[]>();

  function watch(device: Device, method: string, event: string, target: string, headers: Record<string, string>) {
    watches.push({ device, event, target, watch: new Watch(device, device.build(method, target, headers)) });
  }
  function register(device: Device) {
    const headers = { To: `<sip:${device.user}@example.test>`, Expires: pick(["0", "60", "600", "600"]) };
    requests.push(device.begin(device.build("REGISTER", "sip:example.test", headers)).replies);
  }
  function publish(device: Device) {
    const last = published.get(device)?.find(({ status }) => status === 200);
    const { replies } = device.begin(device.publication(pick(STATUSES), last, { Expires: pick(["0", "60", "600"]) }));
    published.set(device, replies);
    requests.push(replies);
  }
  const established = () => pick(calls.filter(({ session, ending }) => session && !ending));
  const operations: ((device: Device, user: string) => unknown)[] = [
    register,
    register,
    publish,
    publish,
    (device, user) => watch(device, "SUBSCRIBE", "presence", user, { Event: "presence", Expires: "300" }),
    (device) => watch(device, "SUBSCRIBE", "conference", "standup", { Event: "conference", Expires: "300" }),
    (device, user) => watch(device, "REFER", "refer", "standup", { "Refer-To": `<sip:${user}@example.test>` }),
    () => pick(watches)?.watch.subscriber.refresh(),
    () => random() < 0.5 && pick(watches)?.watch.subscriber.unsubscribe(),
    (device, user) => calls.push(device.dial(pick([user, user, "standup", "conference"])!)),
    () => calls.at(-1)?.cancel(),
    () => established()?.session?.hangUp(),
    () => established()?.session?.renegotiate(),
    (device, user) => requests.push(device.begin(device.build("MESSAGE", user)).replies),
    async () => {
      for (const call of devices.flatMap(({ ringing }) => ringing.splice(0))) {
        if (call.invite?.answered) continue;
        if (random() < 0.3) call.invite?.reply(486);
        else await call.pickUp().then(() => calls.push(call));
      }
    },
    () => (store.failing = random() < 0.2),
    (device) => (device.host.disconnect(), device.reconnect(), register(device)),
    async () => {
      if (random() > 0.2) return;
      await place.mixer.close();
      await place.restart(2000 * random());
      for (const device of devices) device.reconnect();
    },
  ];

  store.latency = pick([2, 40, 400])!;
  network.degrade(0.2, seed);
  for (let step = 0; step < STEPS; step++) {
    await pick(operations)!(pick(devices)!, pick(USERS)!);
    await clock.advance(pick([0, 3, 30, 300, 3000])!);
  }
  store.failing = false;
  network.fate = () => [LATENCY];
  for (const device of devices) register(device);
  return { ...scene, devices, calls, watches, requests };
}

test.each(SEEDS)(
  "after random use and failures (seed %i), watchers know the truth and nothing is left",
  async (seed) => {
    const { place, clock, devices, calls, watches, requests } = await turmoil(seed);
    await clock.advance(minutes(12));

    for (const replies of requests) expect(replies.filter(({ status }) => status >= 200)).toHaveLength(1);
    for (const { device, event, target, watch } of watches) {
      if (event === "conference") expect(() => conferenceStates(watch.bodies)).not.toThrow();
      if (watch.ended !== undefined || event === "refer") continue;
      const now = await device.watch(target, { Event: event, Expires: "0" });
      if (event === "presence") expect(String(watch.bodies.at(-1))).toBe(String(now.bodies[0]));
      else expect(watch.rosters.at(-1)?.split(", ").sort()).toEqual(now.rosters[0]?.split(", ").sort());
    }

    for (const { event, watch } of watches) if (event !== "refer") watch.subscriber.unsubscribe();
    for (const call of calls) call.cancel();
    for (const call of calls) call.session?.hangUp();
    for (const { ringing } of devices) for (const call of ringing) call.invite?.reply(480);
    // A BYE can be lost for good, and then only the caller's silence tells.
    await clock.advance(minutes(1));
    for (const stream of place.mixer.openStreams) stream.events.silent();
    expect({ ...(await place.leftovers(minutes(70))), records: 0 }).toEqual(NOTHING);
    expect(devices.map(({ dialogs, endpoint }) => dialogs.size + endpoint.transactions)).toEqual(devices.map(() => 0));
    // A record that could not be deleted while the store was away goes at the next start.
    await place.restart();
    expect(await place.leftovers()).toEqual(NOTHING);
  },
  30_000,
);
