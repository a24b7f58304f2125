import { expect, test } from "vitest";
import { incoming, trial, type Circumstances } from "./trial.ts";

async function branch(kind: string, parameters: string, condition: string, given: Circumstances) {
  const { outcome } = await trial(
    incoming(`<${kind}-switch ${parameters}>
      <not-present><reject status="400" reason="absent"/></not-present>
      <${kind} ${condition}><reject status="400" reason="a match"/></${kind}>
      <otherwise><reject status="400" reason="no match"/></otherwise>
    </${kind}-switch>`),
    given,
  );
  return outcome.kind === "reject" ? outcome.reason : outcome.kind;
}

test.each([
  ["", 'is="sip:bo@example.com"', '"Bo" <sip:%62o@EXAMPLE.com;x=1>;tag=1', "a match"],
  ["", 'is="sip:bo@example.com"', "<sip:bo@example.com:5060>", "no match"],
  ["", 'is="tel:+1-555-0100"', "<tel:+1555.0100>", "a match"],
  ["", 'contains="bo@"', "<sip:bo@example.com>", "a match"],
  ["address-type", 'is="TEL"', "<tel:+15550100>", "a match"],
  ["user", 'is="bo"', "<sip:Bo@example.com>", "no match"],
  ["user", 'is="+1-555"', "<tel:+1-555>", "a match"],
  ["user", 'is="bo"', "<sip:example.com>", "absent"],
  ["host", 'subdomain-of=".Example.com"', "<sip:bo@a.b.example.com>", "a match"],
  ["host", 'subdomain-of="example.com"', "<sip:bo@example.com.>", "a match"],
  ["host", 'subdomain-of="example.com"', "<sip:bo@badexample.com>", "no match"],
  ["host", 'subdomain-of="2.1"', "<sip:bo@192.0.2.1>", "no match"],
  ["host", 'is="2001:DB8:0:0:0:0:0:1"', "<sip:bo@[2001:db8::1]>", "a match"],
  ["host", 'is="192.0.2.1"', "<sip:bo@[::ffff:192.0.2.1]>", "no match"],
  ["host", 'is="example.com"', "<tel:+15550100>", "absent"],
  ["port", 'is="05060"', "<sip:bo@example.com:5060>", "a match"],
  ["port", 'is="5060"', "<sip:bo@example.com>", "absent"],
  ["tel", 'subdomain-of="1 555"', "<tel:+1-555-0100;ext=7>", "a match"],
  ["tel", 'is="555a"', "<sip:55-5A;isub=1@example.com;user=phone>", "a match"],
  ["tel", 'subdomain-of="1555"', "<sip:15550100@example.com>", "a match"],
  ["tel", 'subdomain-of="1"', "<sip:1st@example.com>", "absent"],
  ["display", 'contains="STRASSE"', '"Bo Straße" <sip:bo@example.com>', "a match"],
  ["display", 'is="Bo"', "<sip:bo@example.com>", "absent"],
  ["password", 'is="x"', "<sip:bo:x@example.com>", "a match"],
  ["alias-type", 'is="h323-ID"', "<sip:bo@example.com>", "absent"],
])("an origin's subfield '%s' tested with %s against %s is %s", async (subfield, condition, from, expected) => {
  const parameters = `field="origin" ${subfield === "" ? "" : `subfield="${subfield}"`}`;
  expect(await branch("address", parameters, condition, { from })).toBe(expected);
});

test("the destination is the Request-URI, and the original destination is To", async () => {
  const forwarded = { uri: "sip:ann@example.com", to: "<sip:sales@example.com>" };
  expect(await branch("address", 'field="destination" subfield="user"', 'is="ann"', forwarded)).toBe("a match");
  expect(await branch("address", 'field="original-destination" subfield="user"', 'is="sales"', forwarded)).toBe(
    "a match",
  );
});

test.each<[string, string, Record<string, string>, string]>([
  ["subject", 'is="lunch"', { s: "ＬＵＮＣＨ" }, "a match"],
  ["subject", 'is="lunch"', { Subject: "lunch?" }, "no match"],
  ["subject", 'contains="회의"', { Subject: "주간 회의".normalize("NFD") }, "a match"],
  ["organization", 'contains="ΟΔΟΣ"', { Organization: "οδοσα" }, "a match"],
  ["user-agent", 'contains=""', {}, "absent"],
  ["display", 'is="x"', { Display: "x" }, "absent"],
])("the string %s tested with %s against %j is %s", async (field, condition, headers, expected) => {
  expect(await branch("string", `field="${field}"`, condition, { headers })).toBe(expected);
});

test.each([
  ["en-GB", "da, EN;q=0.1", "a match"],
  ["en", "en-GB", "no match"],
  ["eng", "en", "no match"],
  ["en", "*", "no match"],
  ["en", "en; q=0.0, ko", "no match"],
  ["en", undefined, "absent"],
])("the language %s against the ranges %s is %s", async (tag, ranges, expected) => {
  const given = ranges === undefined ? {} : { headers: { "Accept-Language": ranges } };
  expect(await branch("language", "", `matches="${tag}"`, given)).toBe(expected);
});

test.each([
  ['greater="URGENT"', "Emergency", "a match"],
  ['greater="urgent"', "urgent", "no match"],
  ['less="normal"', "non-urgent", "a match"],
  ['less="urgent"', "odd", "a match"],
  ['equal="normal"', "odd", "no match"],
  ['equal="odd"', "ODD", "a match"],
  ['equal="normal"', undefined, "a match"],
])("a priority tested with %s against %s is %s", async (condition, priority, expected) => {
  const given = priority === undefined ? {} : { headers: { Priority: priority } };
  expect(await branch("priority", "", condition, given)).toBe(expected);
});

test("the first matching output wins even if it is empty, and an absent field falls to otherwise", async () => {
  const script = incoming(`<string-switch field="subject">
    <string contains="a"/>
    <string is="a"><reject status="busy"/></string>
    <otherwise><reject status="reject"/></otherwise>
  </string-switch>`);
  expect((await trial(script, { headers: { Subject: "a" } })).outcome).toEqual({ kind: "default" });
  expect((await trial(script)).outcome).toMatchObject({ status: 603 });
});
