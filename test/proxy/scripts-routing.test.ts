import { expect, test } from "vitest";
import { minutes, NOTHING, office, seconds } from "../support/virtual/office.ts";
import { refusing, storeScript } from "../support/virtual/routing.ts";

const incoming = (node: string) => `<cpl><incoming>${node}</incoming></cpl>`;
const forwardTo = (user: string) => `<location url="sip:${user}@example.test"><proxy/></location>`;
const myDevices = (proxy: string) => incoming(`<lookup source="registration"><success>${proxy}</success></lookup>`);
const OUTPUTS = ["busy", "noanswer", "redirection", "failure"]
  .map((name) => `<${name}><reject status="403" reason="${name}"/></${name}>`)
  .join("");

test.each([
  [486, "busy"],
  [600, "busy"],
  [302, "redirection"],
  [404, "failure"],
  [603, "failure"],
  [180, "noanswer"],
])("a device's %i leads to the output %s", async (status, output) => {
  const { ann, bo } = await office();
  await refusing(bo, status, "<sip:cy@example.test>").register();
  await storeScript(bo, myDevices(`<proxy timeout="10" recurse="no">${OUTPUTS}</proxy>`));
  expect((await ann.call("bo")).final).toMatchObject({ status: 403, reason: output });
});

test("on no answer, the ringing stops and the call goes to a colleague", async () => {
  const { ann, bo, cy, clock, place } = await office();
  for (const device of [bo, cy]) await device.register({ Expires: "300" });
  await storeScript(bo, myDevices(`<proxy timeout="8"><noanswer>${forwardTo("cy")}</noanswer></proxy>`));
  const call = ann.dial("bo");
  await clock.advance(seconds(7));
  expect(cy.inbox).toEqual([]);
  await clock.advance(seconds(2));
  expect((await bo.incoming()).cancelled).toBeDefined();
  await (await (await cy.incoming()).answer()).hangUp();
  expect(call.ending).toBe("they-left");
  expect(await place.leftovers(minutes(10))).toEqual({ ...NOTHING, records: 1 });
});

test.each([
  ["parallel", [1, 1], [1, 1]],
  ["sequential", [1, 0], [1, 1]],
  ["first-only", [1, 0], [1, 0]],
])("ordering %s rings %j at first and %j within its timeout", async (ordering, first, last) => {
  const { ann, bo, clock, place } = await office();
  const second = place.device("bo");
  await bo.register();
  await second.register({ Contact: `${second.contact};q=0.5` });
  await storeScript(bo, myDevices(`<proxy timeout="10" ordering="${ordering}"/>`));
  const call = ann.dial("bo");
  await clock.advance(seconds(1));
  expect([bo.inbox.length, second.inbox.length]).toEqual(first);
  await clock.advance(seconds(10));
  expect([[bo.inbox.length, second.inbox.length], call.status]).toEqual([last, 408]);
});

test("a caller who gives up ends the script", async () => {
  const { ann, bo, cy, clock } = await office();
  for (const device of [bo, cy]) await device.register();
  await storeScript(bo, myDevices(`<proxy timeout="8"><default>${forwardTo("cy")}</default></proxy>`));
  const invite = ann.begin(ann.build("INVITE", "bo"));
  await bo.incoming();
  invite.cancel();
  await clock.advance(minutes(1));
  expect([(await invite.final()).status, cy.inbox]).toEqual([487, []]);
});

test("scripts that forward to each other end in 482", async () => {
  const { ann, bo, cy } = await office();
  await storeScript(bo, incoming(forwardTo("cy")));
  await storeScript(cy, incoming(forwardTo("bo")));
  expect((await ann.call("bo")).status).toBe(482);
});

test("scripts that each forward to all the others cost a bounded number of branches", async () => {
  const { ann, place, network } = await office();
  const names = Array.from({ length: 9 }, (_, at) => `u${at}`);
  const everyone = names.reduce(
    (inner, name) => `<location url="sip:${name}@example.test">${inner}</location>`,
    "<proxy/>",
  );
  for (const name of names) {
    const device = refusing(place.device(name), 486);
    await device.register();
    await storeScript(device, incoming(everyone));
  }
  expect([482, 486]).toContain((await ann.call("u0")).status);
  expect(network.sent(/^INVITE/).length).toBeLessThan(125);
});

test("an outgoing script blocks a destination and lets others through, and no script sees a MESSAGE", async () => {
  const { ann, bo, cy } = await office();
  for (const device of [bo, cy]) await refusing(device, 486).register();
  const blocked = '<address is="bo"><reject status="reject" reason="Not&#10;now"/></address>';
  await storeScript(
    ann,
    `<cpl><outgoing><address-switch field="destination" subfield="user">${blocked}</address-switch></outgoing></cpl>`,
  );
  expect((await ann.call("bo")).final).toMatchObject({ status: 603, reason: "Not now" });
  expect([(await ann.call("cy")).status, (await ann.request("MESSAGE", "bo")).status]).toEqual([486, 486]);
});

test("a script is held to the configured XML depth, when it is stored and when it is read back", async () => {
  const { ann, bo, place } = await office({ maxXmlDepth: 100 });
  const [open, close] = ['<log comment="x">'.repeat(70), "</log>".repeat(70)];
  const deep = `<cpl><incoming>${open}<reject status="busy"/>${close}</incoming></cpl>`;
  expect((await storeScript(bo, deep)).status).toBe(200);
  await place.restart();
  expect((await ann.call("bo")).status).toBe(486);
  Object.assign(place.settings, { maxXmlDepth: 50 });
  await place.restart();
  expect([(await ann.call("bo")).status, (await storeScript(bo, deep)).status]).toEqual([480, 400]);
});
