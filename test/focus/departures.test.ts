import { expect, onTestFinished, test, vi } from "vitest";
import { Participant } from "../../focus/participant.ts";
import { cutOff, endpointIn, meeting, userIn } from "./meeting.ts";

test("after mute-all, one person's going or coming back is no work for the other calls", async () => {
  const { anns, bos, cy, cys, room, chair, place, streamOf } = await meeting();
  await bos.command("raise-hand");
  await anns.command("mute-all");
  const refresh = vi.spyOn(Participant.prototype, "refresh");
  onTestFinished(() => refresh.mockRestore());
  await bos.hangUp();
  await cutOff(place, cys);
  const back = await cy.call(room);
  await place.settle();
  expect(refresh.mock.calls.length).toBe(0);
  expect([streamOf(back).standing.muted, endpointIn(chair, "cy")?.mutedBy]).toEqual([true, "self"]);

  await place.restart();
  const again = await place.device("bo").call(room);
  const roster = await cy.watchRoom(room);
  expect([streamOf(again).standing.muted, userIn(roster, "bo")?.handRaised]).toEqual([false, undefined]);
});
