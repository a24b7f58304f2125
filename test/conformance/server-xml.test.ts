import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { PIDF_TYPE, STATUSES } from "../../sip/index.ts";
import { requestIn } from "../sip/message/text.ts";
import { specPath } from "../support/spec.ts";
import { audioSdp } from "../support/virtual/call.ts";
import { minutes, office } from "../support/virtual/office.ts";
import { validate } from "../support/xml-schema.ts";

const AWKWARD = `<민준> & "co" ]]>`;

test("presence is valid in each status, composed from two devices, and offline", async () => {
  const { ann, bo, place, clock } = await office();
  const watch = await bo.watch("ann");
  let last;
  for (const status of STATUSES) {
    last = await ann.publish(status, last, { Expires: "60" }, AWKWARD);
    await place.settle();
  }
  await ann.publish("away", last, { Expires: "60" });
  await place.device("ann").publish("busy", undefined, { Expires: "120" });
  await clock.advance(minutes(3));

  expect(watch.statuses).toEqual(["offline", ...STATUSES, "away", "busy", "busy", "offline"]);
  expect(watch.documents.some(({ tuples }) => tuples.length === 2)).toBe(true);
  expect(validate("presence-all", watch.bodies)).toEqual([]);
});

test("presence is valid when it is composed from what real phones publish", async () => {
  const { ann, bo, place } = await office();
  const watch = await bo.watch("ann");
  const files = readdirSync(specPath("../peers/captures")).filter((file) => file.includes("publish"));
  const bodies = files.map((file) => requestIn(readFileSync(specPath("../peers/captures", file))).body);
  for (const body of bodies.filter(({ length }) => length > 0)) {
    const own = body.toString().replace(/entity="[^"]*"/, 'entity="sip:ann@example.test"');
    const reply = await ann.request("PUBLISH", "ann", { Event: "presence", "Content-Type": PIDF_TYPE }, own);
    expect(reply.status).toBe(200);
    await place.settle();
  }
  expect(watch.documents.at(-1)!.tuples.length).toBeGreaterThan(3);
  expect(validate("presence-all", watch.bodies)).toEqual([]);
});

test.each(["standup", "conference"])(
  "conference-info of %s is valid, full and partial, through dial-out, refusal, hold and leaving",
  async (target) => {
    const { ann, bo, cy, place } = await office();
    place.users.set("bo", { name: "bo", displayName: AWKWARD });
    for (const device of [bo, cy]) await device.register();
    const call = await ann.call(target, {
      headers: { From: '"<A\\\u0007nn> & \uffff" <sip:ann@example.test>;tag=1' },
      sdp: audioSdp({ lines: ["a=ssrc:4294967295 cname:a"] }),
    });
    const room = call.remoteTarget;
    const watches = [await ann.watchRoom(room)];
    await ann.refer(room, "cy");
    await (await cy.incoming()).reject(486);
    await ann.refer(room, "bo");
    const ringing = await bo.incoming();
    watches.push(await cy.watchRoom(room));
    await ringing.answer();
    await call.reinvite(audioSdp({ lines: ["a=sendonly"] }));
    watches.push(await bo.watchRoom(room));
    await call.reinvite(audioSdp());
    for (const one of [ringing, call]) await one.hangUp();

    const documents = watches.flatMap(({ conferenceDocuments }) => conferenceDocuments);
    const endpoints = documents.flatMap(({ users = [] }) => users).flatMap((user) => user.endpoints ?? []);
    expect(new Set(documents.map(({ state }) => state))).toEqual(new Set(["full", "partial"]));
    expect(endpoints.map(({ status }) => status)).toEqual(
      expect.arrayContaining(["dialing-out", "alerting", "connected", "on-hold", "disconnected"]),
    );
    expect(
      validate(
        "conference-info",
        watches.flatMap(({ bodies }) => bodies),
      ),
    ).toEqual([]);
  },
);
