import { expect, test } from "vitest";
import { reasonIn } from "../../client-web/signalling/headers.ts";
import { farewellIn, type Farewell } from "../../client-web/state/farewell.ts";
import { english } from "../../client-web/text/english.ts";
import { guestBy, makeLink, meeting, on, press } from "../focus/meeting.ts";
import type { Device } from "../support/virtual/device.ts";
import { minutes } from "../support/virtual/office.ts";
import { outsider } from "../support/virtual/routing.ts";

type Scene = Awaited<ReturnType<typeof meeting>>;

async function knocking({ place, name, room }: Scene, lifetime = minutes(60)) {
  const { link, token } = await makeLink(place, name, "ann", lifetime);
  const guest = await guestBy(place, token);
  await guest.call(room);
  return { link, guest };
}

/** Each has the room hang up on a device, and gives that device. */
const CASES: [Farewell, string, "conference" | "board", (scene: Scene) => Promise<Device>][] = [
  ["removed", "a removal", "board", ({ anns, bo }) => anns.command("remove", on("bo")).then(() => bo)],
  ["ended", "a moderator's end", "board", ({ anns, bo }) => anns.command("end").then(() => bo)],
  ...(["conference", "board"] as const).map((kind): (typeof CASES)[number] => [
    "over",
    `the last user leaving a ${kind}`,
    kind,
    async ({ ann, anns, bos, cys, room, place }) => {
      const far = outsider(place, "far.example");
      await ann.refer(room, "sip:zed@far.example");
      await (await far.incoming()).answer();
      for (const call of [anns, bos, cys]) await call.hangUp();
      return far;
    },
  ]),
  [
    "denied",
    "a denial",
    "board",
    async (scene) => {
      const { guest } = await knocking(scene);
      await scene.anns.command("deny", on(guest.user));
      return guest;
    },
  ],
  [
    "unanswered",
    "a long wait in the lobby",
    "board",
    async (scene) => {
      const { guest } = await knocking(scene);
      await scene.clock.advance(minutes(31));
      return guest;
    },
  ],
  [
    "locked",
    "a lock while the PIN is typed",
    "board",
    async ({ anns, room, place }) => {
      await place.setRoom("board", { pin: "007" });
      const dee = place.device("dee");
      const call = await dee.call(room);
      await anns.command("lock");
      await press(place, call, "007#");
      await place.clock.advance(minutes(1));
      return dee;
    },
  ],
  [
    "moved",
    "a move to another device",
    "board",
    async ({ bo, bos, room, place }) => {
      await place.device("bo").call(room, { headers: { Replaces: bos.replaces } });
      return bo;
    },
  ],
  [
    "expired",
    "a link's expiry",
    "board",
    async (scene) => {
      const { guest } = await knocking(scene, minutes(1));
      await scene.clock.advance(minutes(2));
      return guest;
    },
  ],
  [
    "revoked",
    "a revocation",
    "board",
    async (scene) => {
      const { guest, link } = await knocking(scene);
      void scene.place.core.conferencing.focus.guests.revoke(link.room, link.id);
      return guest;
    },
  ],
  [
    "revoked",
    "a link's maker losing the room",
    "board",
    async (scene) => {
      const { guest } = await knocking(scene);
      await scene.place.setRoom("board", { owners: ["bo"] });
      return guest;
    },
  ],
];

test.each(CASES)("the client reads %s from the BYE for %s", async (farewell, _, kind, bringAbout) => {
  const scene = await meeting(kind, { outboundUsers: ["ann"] });
  const device = await bringAbout(scene);
  await scene.place.settle();
  const { text } = reasonIn(device.received("BYE")[0]?.headers.get("reason"));
  expect(text).toBeDefined();
  expect(farewellIn(text)).toBe(farewell);
});

test("every farewell that the client has words for is brought about above", () => {
  expect(new Set(CASES.map(([farewell]) => farewell))).toEqual(new Set(Object.keys(english.meetings.farewells)));
});
