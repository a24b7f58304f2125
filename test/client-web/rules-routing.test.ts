// The CPL that the editor writes, stored in the whole server and tried with calls.
import { describe, expect, test } from "vitest";
import { MOST_RULES, NO_RULES } from "../../client-web/rules/rules.ts";
import type { Action, Condition, Hours, Rule, Rules } from "../../client-web/rules/rules.ts";
import { writeRules } from "../../client-web/rules/write.ts";
import type { Settings } from "../../server/config/index.ts";
import type { Device } from "../support/virtual/device.ts";
import { DOMAIN, office, seconds } from "../support/virtual/office.ts";
import { outsider, refusing, storeScript, trunkSettings } from "../support/virtual/routing.ts";
import type { HeaderChanges } from "../support/virtual/user-agent.ts";

const ALWAYS: Condition = { kind: "always" };
const RING: Action = { kind: "ring" };
const REJECT: Action = { kind: "reject" };
const to = (target: string): Action => ({ kind: "forward", to: target });
const from = (callers: string): Condition => ({ kind: "caller", callers });
const about = (words: string): Condition => ({ kind: "subject", words });
const rule = (condition: Condition, action: Action, isOn = true): Rule => ({ isOn, condition, action });
const OFFICE_HOURS: Hours = {
  kind: "during",
  days: ["MO", "TU", "WE", "TH", "FR"],
  start: "09:00",
  end: "18:00",
  zone: "Asia/Seoul",
};

/** The first device made after ann's, bo's, cy's and dee's. */
const GATEWAY = "198.51.100.5";
const TRUNK = trunkSettings([`*=sip:${GATEWAY}`], [GATEWAY]);

/** Bo has these rules. Ann calls him, and Cy and Dee are his colleagues. */
async function withRules(rules: Partial<Rules>, settings?: Partial<Settings>) {
  const { place, clock, ann, bo, cy } = await office(settings);
  const phones = {
    ann,
    bo,
    cy,
    dee: place.device("dee"),
    gateway: place.stranger("gateway"),
    partner: outsider(place, "partner.test"),
  };
  const script = writeRules({ ...NO_RULES, ...rules }, { user: "bo", domain: DOMAIN })!;
  expect(await storeScript(bo, script)).toMatchObject({ status: 200 });

  /** Who is rung within a second, or else the caller's final status. Whoever rings answers. */
  async function outcome(headers: HeaderChanges = {}, caller: Device = ann, target = "bo") {
    const call = caller.dial(target, { headers });
    await clock.advance(seconds(1));
    const rung = Object.entries(phones).filter(([, phone]) => phone.ringing.length > 0);
    for (const [, phone] of rung) await (await (await phone.incoming()).answer()).hangUp();
    if (rung.length > 0) expect(call.status).toBe(200);
    return rung.map(([name]) => name).join() || call.status;
  }
  async function register() {
    for (const phone of [ann, bo, cy, phones.dee]) await phone.register();
  }
  /** The clock starts on Tuesday 1 January 2030. */
  async function goTo(time: string) {
    await clock.advance(Date.parse(time) - clock.now());
    await register();
  }
  await register();
  return { ...phones, place, clock, outcome, goTo };
}

describe("forwarding", () => {
  test("always sends every call on, and rings none of one's own devices", async () => {
    const { outcome } = await withRules({ incoming: [rule(ALWAYS, to("Cy"))] });
    expect(await outcome()).toBe("cy");
  });

  test("a rule that is off does nothing, and the next one applies", async () => {
    const off = rule(ALWAYS, to("cy"), false);
    const { outcome } = await withRules({ incoming: [off, rule(about("x"), to("dee")), off] });
    expect([await outcome(), await outcome({ Subject: "x" })]).toEqual(["bo", "dee"]);
  });

  test.each([
    [486, "cy"],
    [600, "cy"],
    [603, 603],
    [480, 480],
  ])("on busy alone, a device's %i ends at %s", async (status, expected) => {
    const { bo, outcome } = await withRules({ busy: { to: "cy" } });
    expect(await outcome()).toBe("bo");
    refusing(bo, status);
    expect(await outcome()).toBe(expected);
  });

  test("on busy alone, a call is not cut short, nor forwarded while another device rings", async () => {
    const { ann, bo, cy, place, clock } = await withRules({ busy: { to: "cy" } });
    await refusing(place.device("bo"), 486).register();
    const call = ann.dial("bo");
    await clock.advance(seconds(100));
    await (await bo.incoming()).answer();
    expect([call.status, cy.inbox]).toEqual([200, []]);
  });

  test("on no answer waits the chosen time, and stops the ringing", async () => {
    const { ann, bo, cy, clock } = await withRules({ noAnswer: { to: "cy", seconds: 15 } });
    const call = ann.dial("bo");
    await clock.advance(seconds(14.5));
    expect([bo.ringing.length, cy.ringing.length]).toEqual([1, 0]);
    await clock.advance(seconds(1));
    expect((await bo.incoming()).cancelled).toBeDefined();
    await (await cy.incoming()).answer();
    expect(call.status).toBe(200);
  });

  test("on no answer also takes a declined call, and one with no device to ring, but not a busy one", async () => {
    const { bo, outcome } = await withRules({ noAnswer: { to: "cy", seconds: 15 } });
    refusing(bo, 603);
    expect(await outcome()).toBe("cy");
    refusing(bo, 486);
    expect(await outcome()).toBe(486);
    await bo.register({ Expires: "0" });
    expect(await outcome()).toBe("cy");
  });

  test("devices still ring in order of priority before a call is forwarded", async () => {
    const { ann, bo, cy, place, clock } = await withRules({ noAnswer: { to: "cy", seconds: 30 } });
    const mobile = place.device("bo");
    await mobile.register({ Contact: `${mobile.contact};q=0.5` });
    ann.dial("bo");
    const story = [];
    for (const wait of [19, 10, 2]) {
      await clock.advance(seconds(wait));
      story.push([bo, mobile, cy].map(({ ringing }) => ringing.length).join(""));
    }
    expect(story).toEqual(["100", "110", "111"]);
  });

  test("to a standing room sends the caller there", async () => {
    const { ann } = await withRules({ incoming: [rule(ALWAYS, to("standup"))] });
    const { final } = await ann.call("bo");
    expect([final?.status, final?.headers.get("contact")]).toEqual([302, `<sip:standup@${DOMAIN}>;q=1`]);
  });

  test.each([
    ["+82 (10) 5555-0100", "gateway", `sip:+821055550100@${GATEWAY};user=phone`],
    ["pat@partner.test", "partner", "sip:pat@partner.test"],
  ] as const)("to %s works only for a user who may call out", async (target, reached, uri) => {
    const incoming = [rule(ALWAYS, to(target))];
    const allowed = await withRules({ incoming }, { ...TRUNK, outboundUsers: ["bo"] });
    expect(await allowed.outcome()).toBe(reached);
    expect(allowed[reached].received("INVITE")[0]?.uri).toBe(uri);
    const barred = await withRules({ incoming }, { ...TRUNK, outboundUsers: ["ann"] });
    expect(await barred.outcome()).toBe(403);
  });
});

describe("hours", () => {
  test.each([
    ["during", "cy", "bo"],
    ["outside", "bo", "cy"],
  ] as const)("%s them goes by the rule's zone and days", async (kind, within, without) => {
    const { outcome, goTo } = await withRules({ incoming: [rule({ ...OFFICE_HOURS, kind }, to("cy"))] });
    const seen = [];
    for (const time of ["04T08:59", "04T09:00", "04T17:59", "04T18:00", "05T12:00", "07T12:00"]) {
      await goTo(`2030-01-${time}+09:00`);
      seen.push(await outcome());
    }
    expect(seen).toEqual([without, within, within, without, without, within]);
  });

  test.each([
    [{ days: ["FR"], start: "22:00", end: "07:30" }, ["04T03:00", "04T21:59", "04T22:00", "05T07:29", "05T07:30"]],
    [
      { days: ["SA", "SU"], start: "00:00", end: "00:00" },
      ["03T12:00", "04T23:59", "05T00:00", "06T23:59", "07T00:00"],
    ],
  ] as const)("%j runs on into the next day", async (hours, times) => {
    const { outcome, goTo } = await withRules({ incoming: [rule({ ...OFFICE_HOURS, ...hours }, REJECT)] });
    const seen = [];
    for (const time of times) {
      await goTo(`2030-01-${time}+09:00`);
      seen.push(await outcome());
    }
    expect(seen).toEqual(["bo", "bo", 603, 603, "bo"]);
  });

  test("they follow summer time", async () => {
    const { outcome, goTo } = await withRules({
      incoming: [rule({ ...OFFICE_HOURS, zone: "Europe/Paris" }, to("cy"))],
    });
    await goTo("2030-03-29T07:30Z");
    expect(await outcome()).toBe("bo");
    await goTo("2030-04-01T07:30Z");
    expect(await outcome()).toBe("cy");
  });
});

describe("subjects", () => {
  test("match in part and in any case, and a call without one passes", async () => {
    const { outcome } = await withRules({
      incoming: [rule(about(" Invoice "), to("cy")), rule(about("긴급"), to("dee"))],
    });
    const seen = [];
    for (const Subject of ["Your INVOICES", "[긴급] 서버", "Lunch", undefined]) seen.push(await outcome({ Subject }));
    expect(seen).toEqual(["cy", "dee", "bo", "bo"]);
  });

  test.each(['"><reject status="busy"/></string><string contains="', "R&D &amp; <b> ]]> <!-- 'x'"])(
    "%s stays text",
    async (words) => {
      const { outcome } = await withRules({ incoming: [rule(about(words), to("cy"))] });
      expect([await outcome({ Subject: `Re: ${words}` }), await outcome({ Subject: "R&D" })]).toEqual(["cy", "bo"]);
    },
  );
});

describe("screening", () => {
  test("declines a listed colleague however their phone writes their address", async () => {
    const { cy, outcome } = await withRules({ incoming: [rule(from("dee, ann"), REJECT)] });
    const seen = [await outcome({}, cy)];
    for (const uri of [`ann@${DOMAIN}`, `ANN@${DOMAIN}`, "ann@192.0.2.1:5060;transport=udp"]) {
      seen.push(await outcome({ From: `<sip:${uri}>;tag=1` }));
    }
    expect(seen).toEqual(["bo", 603, 603, 603]);
  });

  test.each([
    ["sip:+15550100@carrier.test", 603],
    ["tel:+1-555-0100", 603],
    ["sip:+155501009@carrier.test", "bo"],
    ["sip:19005550123@carrier.test", 603],
    ["sip:pat@partner.test", 603],
    ["sip:sam@partner.test", "bo"],
    ["sip:anonymous@anonymous.invalid", 603],
  ])("a call from %s through a trunk ends at %s", async (uri, expected) => {
    const callers = from("+1 555 0100, 1-900*\npat@partner.test, @anonymous.invalid, ann");
    const { gateway, outcome } = await withRules({ incoming: [rule(callers, REJECT)] }, TRUNK);
    expect(await outcome({ From: `<${uri}>;tag=1` }, gateway)).toBe(expected);
  });

  test("lets only the listed through when a later rule declines the rest", async () => {
    const { cy, outcome } = await withRules({ incoming: [rule(from("ann"), RING), rule(ALWAYS, REJECT)] });
    expect([await outcome(), await outcome({}, cy)]).toEqual(["bo", 603]);
  });
});

test("an invitation to a conference follows the rules as a call from the room", async () => {
  const { ann, bo, cy } = await withRules({ incoming: [rule(from("standup"), to("cy"))] });
  await ann.call("standup");
  await ann.refer("standup", "bo");
  await cy.incoming();
  expect(bo.inbox).toEqual([]);
});

test("blocked destinations get 403, and other calls go out and come in", async () => {
  const blocked = "cy, 1900*, 5550100, @partner.test";
  const { bo, cy, outcome } = await withRules({ blocked }, { ...TRUNK, outboundUsers: ["bo"] });
  const seen = [];
  for (const target of ["cy", "CY", "tel:+1-900-555-0123", "555-0100", "sip:pat@partner.test", "dee", "5550101"]) {
    seen.push(await outcome({}, bo, target));
  }
  expect(seen).toEqual([403, 403, 403, 403, 403, "dee", "gateway"]);
  expect(await outcome({}, cy)).toBe("bo");
});

test("together, the first rule that fits decides, and busy and no answer apply whenever the devices ring", async () => {
  const { ann, bo, cy, dee, clock, outcome, goTo } = await withRules({
    incoming: [
      rule(from("dee"), REJECT),
      rule(about("urgent"), RING),
      rule({ ...OFFICE_HOURS, kind: "outside" }, to("cy")),
    ],
    busy: { to: "dee" },
    noAnswer: { to: "cy", seconds: 10 },
    blocked: "cy",
  });
  const urgent = { Subject: "Urgent" };
  expect([await outcome(), await outcome(urgent, dee), await outcome({}, bo, "cy")]).toEqual(["bo", 603, 403]);
  await goTo("2030-01-01T20:00+09:00");
  expect([await outcome(), await outcome(urgent)]).toEqual(["cy", "bo"]);
  ann.dial("bo", { headers: urgent });
  await clock.advance(seconds(11));
  expect((await bo.incoming()).cancelled).toBeDefined();
  await (await (await cy.incoming()).answer()).hangUp();
  refusing(bo, 486);
  expect(await outcome(urgent)).toBe("dee");
});

test("the longest list of the longest rules is stored, and a call gets through it", async () => {
  const longest = rule(from("dee, 1, 2*, pat@partner.test, @partner.test"), to("dee"));
  const incoming = Array.from({ length: MOST_RULES }, () => longest);
  const { bo, outcome } = await withRules({ incoming, busy: { to: "cy" }, noAnswer: { to: "dee", seconds: 5 } });
  refusing(bo, 486);
  expect(await outcome()).toBe("cy");
});
