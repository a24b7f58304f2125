import { expect, test } from "vitest";
import { partyIn } from "../../client-web/signalling/headers.ts";
import { meetingsAmong } from "../../client-web/state/own-meetings.ts";
import { meeting } from "../focus/meeting.ts";
import { dialogInfos } from "../support/virtual/watching.ts";

test("a user's own lamp leads to each meeting that a browser could take over, and to no other call", async () => {
  const { bo, anns, name, room, place } = await meeting();
  await place.setRoom("board", { pin: "007" });
  await place.setRoom("bridge", { relay: true });
  await anns.command("lock");
  const namesake = place.device("conf-desk");
  await namesake.register();
  bo.dial("conf-desk");
  await (await namesake.incoming()).answer();
  for (const target of [room, "sip:board@example.test;pin=007", "bridge"]) await bo.call(target);

  const { dialogs } = dialogInfos(await place.device("bo").watch("bo", { Event: "dialog" })).at(-1)!;
  const parties = dialogs.map(({ remote }) => partyIn(remote?.uri)!.user);
  expect(parties).toHaveLength(5);
  expect(meetingsAmong(parties, [...place.rooms.values()])).toEqual([
    { name, isStanding: false },
    { name: "board", isStanding: true },
  ]);
});
