import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { faultsIn } from "../../client-web/rules/faults.ts";
import { partyIn, textOf } from "../../client-web/rules/party.ts";
import { readRules } from "../../client-web/rules/read.ts";
import { DAYS, MOST_RULES, NO_RULES, timeAt, type Rules } from "../../client-web/rules/rules.ts";
import { writeRules } from "../../client-web/rules/write.ts";
import { devicesAmong } from "../../client-web/state/devices-list.ts";
import { english } from "../../client-web/text/english.ts";
import { checkScript } from "../../proxy/index.ts";
import { valueOf } from "../support/virtual/watch.ts";

const OWNER = { user: "bo", domain: "example.test" };

const target = fc.constantFrom("cy", "+15550100", "pat@partner.test:5070", "o'neil@[2001:db8::1]");
const list = (minLength: number) =>
  fc
    .subarray(["ann", "cy", "+15550100", "1900*", "pat@partner.test", "@partner.test"], { minLength })
    .map((entries) => entries.join(", "));
const time = fc.oneof(fc.constant(0), fc.nat(24 * 60 - 1)).map(timeAt);
const kind = <T extends string>(...kinds: T[]) => fc.constantFrom(...kinds);
const plain = { noNullPrototype: true };

function rulesWith(words: fc.Arbitrary<string>): fc.Arbitrary<Rules> {
  const days = fc.subarray([...DAYS], { minLength: 1 });
  const condition = fc.oneof(
    fc.record({ kind: kind("always") }, plain),
    fc.record({ kind: kind("caller"), callers: list(1) }, plain),
    fc.record({ kind: kind("subject"), words: words.map((text) => text.trim()).filter(Boolean) }, plain),
    fc.record(
      { kind: kind("during", "outside"), days, start: time, end: time, zone: kind("UTC", "America/New_York") },
      plain,
    ),
  );
  const action = fc.oneof(
    fc.record({ kind: kind("forward"), to: target }, plain),
    fc.record({ kind: kind("ring", "reject") }, plain),
  );
  return fc.record(
    {
      incoming: fc.array(fc.record({ isOn: fc.boolean(), condition, action }, plain), { maxLength: MOST_RULES }),
      busy: fc.option(fc.record({ to: target }, plain), { nil: undefined }),
      noAnswer: fc.option(fc.record({ to: target, seconds: fc.integer({ min: 5, max: 120 }) }, plain), {
        nil: undefined,
      }),
      blocked: list(0),
    },
    plain,
  );
}

function stored(rules: Rules) {
  const script = writeRules(rules, OWNER);
  return script && valueOf(checkScript(Buffer.from(script), "utf-8")).text;
}

describe("the script", () => {
  test("of any rules is one that the server takes, and reads back as the same rules", () => {
    const words = fc.oneof(fc.string(), fc.string({ unit: "grapheme" }), kind("&amp;", "a\tb  c", "007", "true"));
    fc.assert(
      fc.property(rulesWith(words), (rules) => {
        expect(readRules(stored(rules), OWNER)).toEqual(rules);
      }),
    );
  });

  test("is still the editor's own when the text has characters that XML cannot hold", () => {
    const words = fc.string({ unit: kind("\0", "\u0007", "\ud800", "\uffff", "\u0085", "\u2028", "\r", "a") });
    fc.assert(
      fc.property(rulesWith(words), (rules) => {
        expect(readRules(stored(rules), OWNER)).toBeDefined();
      }),
    );
  });

  test("of no rules is no script", () => {
    expect([writeRules(NO_RULES, OWNER), readRules(null, OWNER)]).toEqual([null, NO_RULES]);
  });

  const RELEASED = `<?xml version="1.0" encoding="UTF-8"?>
<cpl xmlns="urn:ietf:params:xml:ns:cpl">
  <subaction id="ring"/>
  <subaction id="no-rule">
    <sub ref="ring"/>
  </subaction>
  <subaction id="rule-1">
    <location url="sip:cy@example.test" clear="yes">
      <proxy/>
    </location>
  </subaction>
  <incoming>
    <sub ref="rule-1"/>
  </incoming>
</cpl>`;

  test("that users have stored goes on being read", () => {
    expect(readRules(RELEASED, OWNER)?.incoming).toEqual([
      { isOn: true, condition: { kind: "always" }, action: { kind: "forward", to: "cy" } },
    ]);
  });

  test.each([
    ["a comment", RELEASED.replace("<incoming>", "<!-- mine --><incoming>")],
    ["a timeout", RELEASED.replace("<proxy/>", '<proxy timeout="9"/>')],
    ["another path", RELEASED.replace('ref="rule-1"', 'ref="ring"')],
    ["a URI parameter", RELEASED.replace("example.test", "example.test;transport=tcp")],
    ["nothing in it", "<cpl/>"],
    ["bad XML", "<cpl>"],
  ])("with %s is not taken for the editor's", (_, script) => {
    expect(readRules(script, OWNER)).toBeUndefined();
  });
});

test.each([
  [" Ann ", "name", "ann"],
  ["sip:Ann@EXAMPLE.test", "name", "ann"],
  ["tel:+82 (2) 555-0100", "number", "+8225550100"],
  ["1-900 *", "prefix", "1900*"],
  ["Pat@Partner.test", "address", "Pat@partner.test"],
  ["@Partner.test", "domain", "@partner.test"],
])("%j is the %s %s", (typed, expected, spelling) => {
  const party = partyIn(typed, OWNER.domain)!;
  expect([party.kind, textOf(party)]).toEqual([expected, spelling]);
});

test.each(["", "*", "Ann Lee", 'a"b', "<ann>", "ann@", "a@b@c", "pat@partner.test?Route=x"])(
  "%j is nobody",
  (typed) => {
    expect(partyIn(typed, OWNER.domain)).toBeUndefined();
  },
);

describe("faults", () => {
  const { faults: says } = english.rules;
  function faultsOf(rules: Partial<Rules>, mayCallOut = false) {
    const faults = faultsIn({ ...NO_RULES, ...rules }, OWNER, { mayCallOut, strangers: new Set(["zed", "5550100"]) });
    return Object.fromEntries([...faults].map(([field, phrase]) => [field, phrase(english)]));
  }

  test.each([
    ["cy", undefined, undefined],
    ["1001", undefined, undefined],
    ["555-0100", says.outside, undefined],
    ["pat@partner.test", says.outside, undefined],
    ["zed", says.stranger("zed"), says.stranger("zed")],
    ["Bo", says.self, says.self],
    ["1900*", says.target, says.target],
  ])("a forward to %s is judged by whether it could work", (to, barred, allowed) => {
    expect([faultsOf({ busy: { to } }).busy, faultsOf({ busy: { to } }, true).busy]).toEqual([barred, allowed]);
  });

  test("a condition that is left unfinished is marked", () => {
    const hours = { kind: "during", days: ["MO"], start: "09:00", end: "", zone: "UTC" } as const;
    const conditions = [
      { kind: "caller", callers: " , " },
      { kind: "subject", words: " " },
      hours,
      { ...hours, days: [] },
    ] as const;
    const incoming = conditions.map((condition) => ({ isOn: true, condition, action: { kind: "ring" } as const }));
    expect(faultsOf({ incoming, blocked: "cy, Ann Lee" })).toEqual({
      "condition-0": says.noCallers,
      "condition-1": says.noWords,
      "condition-2": says.noTimes,
      "condition-3": says.noDays,
      blocked: says.entry("Ann Lee"),
    });
  });
});

test("the flows of one device are one row, and devices of one priority share a turn", () => {
  const unknownParameters = [{ name: "+sip.instance", value: '"<urn:uuid:1>"' }];
  const contacts = [
    { uri: "tel:+15550100", q: 0.1 },
    { uri: "sip:bo@192.0.2.7;transport=tcp", unknownParameters },
    { uri: "sip:bo@192.0.2.8;transport=tcp", unknownParameters },
    { uri: "sip:other@other.invalid;transport=ws", q: 0.5 },
    { uri: "sip:mine@mine.invalid;transport=ws", q: 1 },
  ].map((contact) => ({ ...contact, id: contact.uri, state: "active", event: "registered" }) as const);
  expect(devicesAmong(contacts, "mine").map(({ kind, turn }) => `${kind} ${turn}`)).toEqual([
    "thisTab 1",
    "browser 2",
    "phone 1",
    "address 3",
  ]);
});
