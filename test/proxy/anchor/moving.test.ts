import { describe, expect, test } from "vitest";
import { LAMP } from "../../presence/scene.ts";
import { threeNodes } from "../../server/cluster/scene.ts";
import { seconds } from "../../support/virtual/office.ts";
import { lamps } from "../../support/virtual/watching.ts";
import { connect } from "./scene.ts";

describe.each(["kill", "stop"] as const)("after a %s of the node that carries a call's media", (end) => {
  test.each([
    ["a phone behind NAT", { behindNat: true }],
    ["a browser", { protocol: "WS" }],
  ] as const)("%s and its caller are told to call again, and their lamps go out", async (_, options) => {
    const { place, clock, one, two, three, person } = await threeNodes();
    const [ann, bo, cy] = [person("ann", two, two), person("bo", one, three, options), person("cy", three, three)];
    await bo.register();
    await connect(ann, bo);
    const watches = [await cy.watch(ann.user, LAMP), await cy.watch(bo.user, LAMP)];

    await one[end]();
    await clock.advance(seconds(5));

    for (const device of [ann, bo]) expect(device.received("BYE")[0]?.headers.get("reason")).toContain("cause=503");
    expect([watches.map((watch) => lamps(watch).at(-1)), place.mixer.openRooms]).toEqual([["idle", "idle"], []]);
  });
});
