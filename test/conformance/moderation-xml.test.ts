import { expect, test } from "vitest";
import { guestBy, makeLink, meeting, on } from "../focus/meeting.ts";
import { validate } from "../support/xml-schema.ts";

const AWKWARD = `<민준> & "co" ]]>`;

test("conference-info is valid with roles, mutes, hands, a lobby, a waiting invitation and a recording", async () => {
  const { ann, anns, bos, name, room, chair, floor, place, mixer } = await meeting("board");
  place.device("dee");
  const guest = await guestBy(place, (await makeLink(place, name)).token, AWKWARD);
  await guest.call(room);
  await bos.command("raise-hand");
  await bos.command("invite-when-free", on("dee"));
  await anns.command("mute", on("bo"));
  await anns.command("set-subject", { subject: AWKWARD });
  await anns.command("start-recording");
  const late = await ann.watchRoom(room);
  await anns.command("admit", on(guest.user));
  await anns.command("lock");
  mixer.recordings[0]!.fail(AWKWARD);
  await place.settle();

  const bodies = [chair, floor, late].flatMap((watch) => watch.bodies);
  for (const text of ["<hand-raised", "<muted-by", "<recording ", "<recording-failure", "dialing-in", "pending"]) {
    expect(bodies.join()).toContain(text);
  }
  expect(validate("conference-info", bodies)).toEqual([]);
});
