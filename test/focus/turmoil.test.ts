import { expect, test } from "vitest";
import { ROOM_COMMAND_TYPE, type Reply } from "../../sip/index.ts";
import type { Call } from "../support/virtual/call.ts";
import { seeded } from "../support/virtual/network.ts";
import { minutes, NOTHING, office, seconds, uriOf } from "../support/virtual/office.ts";
import { Watch } from "../support/virtual/watch.ts";
import { guestBy, makeLink } from "./meeting.ts";

const SEEDS = Array.from({ length: Number(process.env["SEEDS"] ?? 4) }, (_, at) => at + 1);
const PLAIN = ["lock", "unlock", "mute", "unmute", "mute-all", "raise-hand", "start-recording", "stop-recording"];
const AIMED = ["mute", "unmute", "remove", "admit", "admit", "deny", "promote", "demote", "hand-over"];
const INVITING = ["invite-when-free", "cancel-invitation"];

test.each(SEEDS)(
  "after commands that cross calls and failures (seed %i), rosters are true and nothing is left",
  async (seed) => {
    const { ann, bo, cy, place, clock, store, mixer } = await office();
    const random = seeded(seed);
    const pick = <T>(items: readonly T[]) => items[Math.floor(random() * items.length)]!;
    await place.setRoom("board", { owners: ["ann"], pin: "1" });
    const { token } = await makeLink(place, "board", "ann", minutes(10));
    const devices = [ann, ann, bo, cy, place.device("bo"), place.device("dee"), await guestBy(place, token)];
    for (const device of devices) await device.register({ Expires: "600" });
    const calls: Call[] = [await ann.call("conference")];
    const rooms = ["board", "sip:board@example.test;pin=1", calls[0]!.remoteTarget];
    const watches: { device: typeof ann; room: string; watch: Watch }[] = [];
    const requests: Reply[][] = [];

    const up = () => calls.filter(({ session, ending }) => session && !ending);
    const send = (device: typeof ann, room: string, command: object) => {
      const request = device.build("MESSAGE", room, { "Content-Type": ROOM_COMMAND_TYPE }, JSON.stringify(command));
      requests.push(device.begin(request).replies);
    };
    const operations: ((device: typeof ann, room: string, target: string) => unknown)[] = [
      (device, room) => calls.push(device.dial(room)),
      (device, room) => calls.push(device.dial(room)),
      (device, room) => send(device, room, { command: pick(PLAIN) }),
      (device, room, target) => send(device, room, { command: pick(AIMED), target }),
      (_, room, target) => send(ann, room, { command: pick(AIMED), target }),
      (device, room, target) => send(device, room, { command: pick(INVITING), target }),
      () => random() < 0.1 && send(ann, "board", { command: "end" }),
      (device, room, target) => new Watch(device, device.build("REFER", room, { "Refer-To": `<${target}>` })),
      (device, room) => {
        const watch = new Watch(device, device.build("SUBSCRIBE", room, { Event: "conference" }));
        watches.push({ device, room, watch });
      },
      () => pick(up())?.session?.hangUp(),
      () => pick(up())?.session?.hangUp(),
      () => random() < 0.3 && pick(mixer.openStreams)?.events.failed("Lost"),
      () => {
        const stream = pick(mixer.openStreams);
        for (const key of pick(["1#", "*6", "2#"])) stream?.events.digit(key);
      },
      () => random() < 0.2 && mixer.recordings.at(-1)?.fail("The disk is full"),
      async () => {
        for (const call of devices.flatMap(({ ringing }) => ringing.splice(0))) {
          if (!call.invite?.answered) await call.pickUp().then(() => calls.push(call));
        }
      },
    ];
    store.latency = pick([2, 40, 400]);
    for (let step = 0; step < 300; step++) {
      await pick(operations)(pick(devices), pick(rooms), uriOf(pick(devices).user));
      await clock.advance(pick([0, 0, 3, 30, 1000]));
    }
    await clock.advance(minutes(5));

    for (const replies of requests) expect(replies.filter(({ status }) => status >= 200)).toHaveLength(1);
    expect(requests.flat().filter(({ status }) => status === 200).length).toBeGreaterThan(5);
    const viewOf = ({ conference: { users, conferenceState } }: Watch) => ({
      conferenceState,
      users: users.toSorted((a, b) => a.entity.localeCompare(b.entity)),
    });
    for (const { device, room, watch } of watches.filter(({ watch }) => watch.ended === undefined)) {
      expect(viewOf(watch)).toEqual(viewOf(await device.watchRoom(room, { Expires: "0" })));
      watch.subscriber.unsubscribe();
    }
    for (const call of up()) call.session?.hangUp();
    await clock.advance(seconds(1));
    const left = await place.leftovers(minutes(15));
    expect({ ...left, records: left.records - place.core.conferencing.focus.recordings.all.length }).toEqual(NOTHING);
    expect(mixer.recordings.filter(({ stopped }) => !stopped)).toEqual([]);
  },
);
