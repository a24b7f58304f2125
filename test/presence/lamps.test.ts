import { expect, test } from "vitest";
import { DIALOG_INFO_TYPE } from "../../sip/index.ts";
import { seeded } from "../support/virtual/network.ts";
import { office } from "../support/virtual/office.ts";
import { dialogInfos, lamps } from "../support/virtual/watching.ts";
import { LAMP, report, talk } from "./scene.ts";

const DETAILS = { callId: "c@1", localTag: "l", remoteTag: "r", remote: { uri: "sip:cy@x", displayName: "<Cy>" } };

test("a lamp rings, lights and goes out, in full documents that name one dialog and nobody", async () => {
  const { ann, bo, cy, place } = await office();
  await bo.register();
  const [onBo, onAnn] = [await cy.watch("bo", LAMP), await cy.watch("ann", LAMP)];
  await (await talk(ann, bo)).hangUp();
  await place.settle();

  const documents = dialogInfos(onBo);
  const id = documents[1]?.dialogs[0]?.id;
  expect(documents).toEqual(
    [undefined, "early", "confirmed", "terminated"].map((state, version) => ({
      entity: "sip:bo@example.test",
      state: "full",
      version,
      dialogs: state ? [{ id, state, direction: "recipient" }] : [],
    })),
  );
  expect(lamps(onAnn)).toEqual(["idle", "busy", "busy", "idle"]);
  expect(onBo.notifies[0]?.headers.get("content-type")).toBe(DIALOG_INFO_TYPE);
});

test("others cannot count calls, and one that still rings when another ends is a new dialog", async () => {
  const { bo, place } = await office();
  await report(place, "ann", "confirmed", { id: "first" });
  const watch = await bo.watch("ann", LAMP);
  await report(place, "ann", "early", { id: "second" });
  expect(lamps(watch)).toEqual(["busy"]);
  await report(place, "ann", "terminated", { id: "first" });
  expect(dialogInfos(watch)[1]?.dialogs.map(({ state }) => state)).toEqual(["early", "terminated"]);
});

test("a user's own devices get every call with its identifiers, even while appearing offline", async () => {
  const { ann, bo, place } = await office();
  await ann.publish("offline");
  const own = await ann.watch("ann", LAMP);
  const narrowed = { Event: 'dialog;call-id="c@1";to-tag=l' };
  const one = await ann.watch("ann", narrowed);
  await report(place, "ann", "confirmed", DETAILS);
  await report(place, "ann", "early", { id: "other" });
  const call = { id: "call", state: "confirmed", direction: "recipient", ...DETAILS };
  expect(dialogInfos(own).at(-1)?.dialogs).toEqual([call, { id: "other", state: "early", direction: "recipient" }]);
  expect(dialogInfos(one).map(({ dialogs }) => dialogs)).toEqual([[], [call]]);
  expect((await bo.watch("ann", narrowed)).status).toBe(403);
  expect((await ann.watch("ann", { Event: "dialog;call-id=c" })).status).toBe(400);
});

test("a user with a thousand calls is sent what fits a datagram", async () => {
  const { ann, place } = await office();
  const call = { ...DETAILS, address: "ann", state: "confirmed", direction: "recipient" } as const;
  for (let id = 0; id < 1000; id++) place.core.presence.reportCall({ ...call, id: `${id}` });
  const own = await ann.watch("ann", LAMP);
  expect([lamps(own), own.bodies[0]!.length < 49_152]).toEqual([["busy"], true]);
});

test("a standing room's lamp is lit while it meets, and ends with the room; other conferences have none", async () => {
  const { ann, bo, cy, place } = await office();
  const watch = await cy.watch("standup", LAMP);
  const calls = [await ann.call("standup"), await bo.call("standup")];
  await calls[0]!.hangUp();
  expect(lamps(watch).at(-1)).toBe("busy");
  await calls[1]!.hangUp();
  await place.settle();
  expect(lamps(watch).at(-1)).toBe("idle");
  expect(watch.bodies.join()).not.toMatch(/sip:(ann|bo)/);
  place.remove("room", "standup");
  await place.settle();
  expect(watch.ended).toBe("noresource");
  expect((await cy.watch((await ann.call("conference")).remoteTarget, LAMP)).status).toBe(404);
});

test("a call that outlives a crash keeps its lamp lit and its parties on the phone until it ends", async () => {
  const { ann, bo, cy, place } = await office();
  await bo.register();
  const call = await talk(ann, bo);
  const [lamp, presence] = [await cy.watch("bo", LAMP), await cy.watch("bo")];
  await place.restart();
  await place.settle();
  await call.hangUp();
  expect(lamps(lamp)).toEqual(["busy", "busy", "idle"]);
  expect(presence.statuses).toEqual(["on-the-phone", "on-the-phone", "online"]);
});

test("after 200 short calls no lamp is lit, and a watcher who came mid-ring saw what the others saw", async () => {
  const { ann, bo, cy, place } = await office();
  await bo.register();
  const watches = [await cy.watch("bo", LAMP), await cy.watch("ann", LAMP), await bo.watch("bo", LAMP)];
  const random = seeded(4235);
  for (let count = 0; count < 200; count++) {
    const call = ann.dial("bo");
    const ringing = await bo.incoming();
    if (count % 100 === 99) {
      await place.settle();
      const late = await cy.watch("bo", LAMP);
      expect([lamps(late), dialogInfos(late)[0]?.dialogs]).toEqual([
        ["ringing"],
        dialogInfos(watches[0]!).at(-1)?.dialogs,
      ]);
      watches.push(late);
    }
    const outcome = Math.floor(3 * random());
    if (outcome === 0) await ringing.reject(486);
    else if (outcome === 1) call.cancel();
    else await ringing.answer().then(() => call.hangUp());
    await place.clock.advance(100);
  }
  await place.settle();
  expect(watches.map((watch) => lamps(watch).at(-1))).toEqual(watches.map(() => "idle"));
  expect(dialogInfos(watches[0]!).every(({ version }, index) => version === index)).toBe(true);
});
