import { expect, test } from "vitest";
import { seconds, uriOf } from "../support/virtual/office.ts";
import { refusing, storeScript } from "../support/virtual/routing.ts";
import { meeting, on } from "./meeting.ts";

const DECLINE = '<reject status="reject"/>';
const declining = (name: string) => `<address is="${uriOf(name)}">${DECLINE}</address>`;
const only = (name: string) => `<address is="${uriOf(name)}"/><otherwise>${DECLINE}</otherwise>`;

/** dee's script switches on the origin. Her phone is busy, so 486 shows that it was reached. */
async function screened(outputs: string, attributes = "") {
  const scene = await meeting("board");
  const dee = scene.place.device("dee");
  const script = `<cpl><incoming><address-switch field="origin" ${attributes}>${outputs}</address-switch></incoming></cpl>`;
  await dee.register();
  expect((await storeScript(dee, script)).status).toBe(200);
  return { ...scene, dee: refusing(dee, 486) };
}

test.each([
  ["declines bo", declining("bo"), "", [603, 486]],
  ["declines bo by user", `<address is="bo">${DECLINE}</address>`, 'subfield="user"', [603, 486]],
  ["takes only bo", only("bo"), "", [486, 603]],
  ["declines the room", declining("board"), "", [603, 603]],
  ["takes only the room", only("board"), "", [486, 486]],
  ["declines bo and then takes the room", declining("bo") + only("board"), "", [603, 486]],
  ["declines callers with no number", `<not-present>${DECLINE}</not-present>`, 'subfield="tel"', [603, 603]],
])("a script that %s judges invitations from bo and cy", async (_, outputs, attributes, expected) => {
  const { bo, cy, room, place } = await screened(outputs, attributes);
  const outcomes = [];
  for (const inviter of [bo, cy]) {
    const refer = await inviter.refer(room, "dee");
    await place.settle();
    outcomes.push(refer.sipfrags.at(-1));
  }
  expect(outcomes).toEqual(expected);
});

test("a declined caller does not ring the phone by inviting when free, or through a colleague's forwarding", async () => {
  const { bo, bos, dee, room, place } = await screened(declining("bo"));
  const forwarding = `<cpl><incoming><location url="${uriOf("dee")}"><proxy/></location></incoming></cpl>`;
  await storeScript(place.device("eve"), forwarding);
  expect(await bos.command("invite-when-free", on("dee"))).toBe(200);
  const refer = await bo.refer(room, "eve");
  await place.clock.advance(seconds(5));
  expect([refer.sipfrags.at(-1), dee.received("INVITE").length]).toEqual([603, 0]);
});

test("a caller's own Referred-By counts for nothing", async () => {
  const { cy } = await screened(only("bo"));
  expect((await cy.call("dee", { headers: { "Referred-By": `<${uriOf("bo")}>` } })).status).toBe(603);
});
