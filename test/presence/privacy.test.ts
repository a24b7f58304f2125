import { describe, expect, test } from "vitest";
import type { SubHandling } from "../../sip/index.ts";
import { minutes, office, seconds } from "../support/virtual/office.ts";
import { lamps, listState, presRules, RULES, ruleset, setRules, watchList } from "../support/virtual/watching.ts";
import { done, LAMP, report } from "./scene.ts";

async function watchAll(device) {
  return [
    await device.watch("ann"),
    await device.watch("ann", LAMP),
    await watchList(device, ["ann"]),
    await watchList(device, ["ann"], LAMP),
  ];
}

const statesOf = (watch) => watch.subscriptionStates.map((state) => state.replace(/;expires.*/, ""));

describe("a change of rule", () => {
  test("reaches live subscriptions, lamps and list entries at once, in both directions", async () => {
    const { ann, bo, cy, place } = await office();
    await report(place, "ann", "confirmed");
    const [presence, lamp, list, lampList] = await watchAll(bo);
    const other = await cy.watch("ann");
    const seen = [];
    for (const handling of ["polite-block", "allow", "confirm", "allow", "block", undefined] as const) {
      await setRules(ann, { bo: handling });
      seen.push(`${listState(list).ann} ${listState(lampList).ann}`);
    }
    const visible = "on-the-phone busy";
    expect(seen).toEqual(["offline idle", visible, "pending pending", visible, "rejected rejected", visible]);
    expect(presence.statuses).toEqual(["on-the-phone", "offline", "on-the-phone", "on-the-phone"]);
    expect(lamps(lamp)).toEqual(["busy", "idle", "busy", "busy"]);
    for (const watch of [presence, lamp]) {
      expect(statesOf(watch)).toEqual([
        "active",
        "active",
        "active",
        "pending",
        "active",
        "terminated;reason=rejected",
      ]);
    }
    expect(other.notifies).toHaveLength(1);
  });

  test("to the default spares those with a rule, and the user", async () => {
    const { ann, bo, cy } = await office();
    const watches = [await ann.watch("ann"), await bo.watch("ann"), await cy.watch("ann")];
    await setRules(ann, { "*": "block", bo: "allow" });
    expect(watches.map(({ ended }) => ended)).toEqual([undefined, undefined, "rejected"]);
  });

  test("catches a subscription that is being stored", async () => {
    const { bo, place, store, clock } = await office();
    await setRules(place.device("ann"), { bo: "allow" });
    store.latency = 100;
    const blocking = place.core.presence.agent.privacy.change("ann", { rules: new Map([["bo", "block"]]) });
    await clock.advance(50);
    const watch = await bo.watch("ann");
    await blocking;
    expect([watch.status, watch.bodies, watch.ended]).toEqual([200, [], "rejected"]);
  });

  test("that cannot be stored gets 503 and changes nothing", async () => {
    const { ann, bo, store } = await office();
    const watch = await bo.watch("ann");
    store.failing = true;
    expect((await setRules(ann, { bo: "block" })).status).toBe(503);
    store.failing = false;
    expect(watch.ended).toBeUndefined();
    await setRules(ann, { bo: "block" });
    expect(watch.ended).toBe("rejected");
  });
});

test("a pending subscription is told nothing, through a refresh, a restart and its end", async () => {
  const { ann, bo, place } = await office();
  await setRules(ann, { "*": "confirm" });
  const [watch, patient] = [await bo.watch("ann"), await bo.watch("ann")];
  await ann.publish("busy");
  watch.subscriber.refresh();
  await place.settle();
  await place.restart();
  await place.settle();
  watch.subscriber.unsubscribe();
  await place.settle();
  expect([statesOf(watch), watch.bodies]).toEqual([["pending", "pending", "pending", "terminated;reason=timeout"], []]);
  await setRules(ann, { bo: "allow" });
  expect(patient.statuses).toEqual(["busy"]);
});

/** Every packet that bo is sent, and when, with only the random tokens masked. */
async function overheard(handling: SubHandling, annIsThere: boolean) {
  const { ann, bo, cy, place, clock, network } = await office();
  await setRules(ann, { bo: handling });
  await cy.watch("ann");
  const start = clock.now();
  const at = (second: number) => clock.advance(start + seconds(second) - clock.now());
  if (annIsThere) await ann.register();
  await at(1);
  const watches = await watchAll(bo);
  await at(5);
  if (annIsThere) {
    await ann.publish("busy", undefined, { Expires: "60" }, "Secret");
    await report(place, "ann", "early");
    await report(place, "ann", "confirmed");
    await setRules(ann, { cy: "block" });
  }
  await at(10);
  for (const watch of watches) watch.subscriber.refresh();
  await bo.watch("ann", { Expires: "0" });
  for (const Event of ["reg", "presence.winfo"]) await bo.watch("ann", { Event });
  await at(20);
  await place.restart();
  await clock.advance(minutes(3));
  const packets = network.sent(/^/, bo.host).map(({ at: sent, text }) => {
    const masked = text.replace(/nonce="[^"]*"/g, "nonce").replace(/[\da-f]{12,}/g, ({ length }) => "x".repeat(length));
    return `${sent - start} ${masked}`;
  });
  return { packets, available: place.core.presence.isAvailableTo("bo", "ann") };
}

describe("what a watcher learns", () => {
  test("politely blocked, the same bytes at the same moments as of someone offline", async () => {
    const offline = await overheard("allow", false);
    expect(await overheard("polite-block", true)).toEqual(offline);
    expect(await overheard("allow", true)).not.toEqual(offline);
  });

  test.each(["block", "confirm"] as const)("under %s, nothing that depends on the user", async (handling) => {
    const there = await overheard(handling, true);
    expect(there).toEqual(await overheard(handling, false));
    expect(there.packets.join()).not.toMatch(/<presence|<dialog-info/);
  });

  test("being politely blocked by someone who is offline is no event", async () => {
    const { ann, bo } = await office();
    const watches = await watchAll(bo);
    await setRules(ann, { bo: "polite-block" });
    expect(watches.map(({ notifies }) => notifies.length)).toEqual([1, 1, 1, 1]);
  });
});

describe("an account that is removed and added again", () => {
  test.each(["running", "stopped"])("with the server %s inherits no rule and no place on a list", async (server) => {
    const { ann, bo, cy, place, store } = await office();
    await setRules(ann, { "*": "block", bo: "allow" });
    await setRules(bo, { cy: "block" });
    await done(place, place.core.presence.buddyLists.add("cy", "bo", "ann"));
    if (server === "running") place.remove("user", "bo");
    else for (const [key, { address }] of store.rows) if (address === "bo") store.rows.delete(key);
    place.users.set("bo", { name: "bo", id: "later" });
    const newBo = place.device("bo");
    await place.settle();
    if (server === "stopped") await place.restart();
    expect([(await newBo.watch("ann")).status, (await cy.watch("bo")).status]).toEqual([403, 200]);
    expect(place.core.presence.buddyLists.of("cy")).toEqual(["ann"]);
  });

  test("does not keep the subscriptions that were made with another password", async () => {
    const { bo, place, store } = await office();
    const watches = await watchAll(bo);
    for (const row of store.rows.values()) row.json = row.json.replace(/"credentials":"\w+"/, '"credentials":"old"');
    await place.restart();
    await place.settle();
    expect(watches.map(({ ended, bodies }) => [ended, bodies.length])).toEqual(watches.map(() => ["deactivated", 1]));
  });
});

describe("rules over SIP", () => {
  const rule = (conditions: string, handling = "allow", more = "") =>
    `<rule id="a"><conditions>${conditions}</conditions><actions><pr:sub-handling>${handling}</pr:sub-handling></actions>${more}</rule>`;
  const CY = '<identity><one id="pres:CY@example.test"/></identity>';

  test("many sets the default, except blocks, another domain counts for nothing, and the most generous holds", async () => {
    const { ann, place } = await office();
    const body = ruleset(
      rule('<identity><many><except id="sip:bo@example.test"/></many></identity>', "confirm") +
        rule('<identity><many domain="elsewhere.test"/></identity>') +
        rule(CY, "polite-block") +
        rule(CY, "block"),
    );
    expect((await ann.request("PUBLISH", "ann", RULES, body)).status).toBe(200);
    await place.restart();
    expect(place.core.presence.agent.privacy.of("ann")).toMatchObject({
      default: "confirm",
      rules: [
        { name: "bo", handling: "block" },
        { name: "cy", handling: "polite-block" },
      ],
    });
  });

  test.each([
    ["no body", "", 400, "needs a body"],
    ["another document", "<a/>", 400, "not ruleset"],
    ["an unknown handling", ruleset(rule("", "maybe")), 400, "sub-handling must be"],
    ["a condition on time", ruleset(rule("<validity/>")), 400, "only condition"],
    [
      "a filter",
      ruleset(rule("", "allow", "<transformations><pr:provide-mood/></transformations>")),
      400,
      "shown whole",
    ],
    ["a stranger", presRules({ "sip:a@elsewhere.test": "allow" }), 400, "user of example.test"],
    ["an unknown user", presRules({ "*": "block", nobody: "allow" }), 404, "no user called nobody"],
    ["the user", presRules({ ann: "block" }), 400, "watch themselves"],
    ["too many", presRules({ bo: "block", cy: "block" }), 403, "at most 1 watchers"],
  ])("%s is refused, and nothing is stored", async (_, body, status, cause) => {
    const { ann, store } = await office({ maxListEntries: 1 });
    const reply = await ann.request("PUBLISH", "ann", RULES, body);
    expect([reply.status, reply.headers.get("warning"), store.rows.size]).toEqual([
      status,
      expect.stringContaining(cause),
      0,
    ]);
  });

  test("nobody sets another's", async () => {
    const { bo, store } = await office();
    expect([(await bo.request("PUBLISH", "ann", RULES, presRules({ bo: "allow" }))).status, store.rows.size]).toEqual([
      403, 0,
    ]);
  });
});
