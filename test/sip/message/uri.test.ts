import { expect, test } from "vitest";
import { formatAddress, parseAddress, parseSipUri, sameUri, withoutHeaders } from "../../../sip/index.ts";
import { sipUriOf } from "../../../sip/message/uri.ts";

test("a URI is read into its parts, with escapes decoded once", () => {
  expect(parseSipUri("SIPS:a%20b;c:p%40w@Host.Test:5061;Lr;x=%2541?Subject=hi%21")).toEqual({
    scheme: "sips",
    user: "a b;c",
    password: "p@w",
    host: "host.test",
    port: 5061,
    parameters: new Map(Object.entries({ lr: "", x: "%41" })),
    headers: new Map([["subject", "hi!"]]),
  });
});

test.each(["sip:", "sip:@h.test", "sip:a@", "sip:a@b@c", "sip:h.test:x", "sip:::1", "sip:[h]", "sip:a b@h", "tel:+1"])(
  "%s is not a SIP URI",
  (text) => expect(parseSipUri(text)).toBeUndefined(),
);

test.each([
  ["sip:%61nn@H.test;Transport=TCP", "SIP:ann@h.TEST;transport=tcp"],
  ["sip:ann@h.test;one=1", "sip:ann@h.test;two=2"],
  ["sip:ann@h.test;ttl=1;lr?a=1&b=2", "sip:ann@h.test;lr;ttl=1?b=2&a=1"],
  ["sip:ann@[2001:db8::1]", "sip:ann@[2001:DB8:0:0:0:0:0:01]"],
  ["sip:a%3bb%ff@h.test", "sip:a%3Bb%FF@h.test"],
  ["tel:+15550100", "tel:+15550100"],
])("%s is the same URI as %s", (a, b) => expect([sameUri(a, b), sameUri(b, a)]).toEqual([true, true]));

test.each([
  ["sip:ann@h.test", "sip:Ann@h.test"],
  ["sip:ann@h.test", "sips:ann@h.test"],
  ["sip:ann@h.test", "sip:ann@h.test:5060"],
  ["sip:ann@h.test", "sip:ann:pw@h.test"],
  ["sip:ann@h.test", "sip:h.test"],
  ["sip:ann@h.test", "sip:ann@h.test?a=1"],
  ["sip:ann@h.test;x=1", "sip:ann@h.test;x=2"],
  ...["transport=udp", "user=ip", "ttl=1", "method=INVITE", "maddr=h.test"].map((one) => [
    "sip:h.test",
    `sip:h.test;${one}`,
  ]),
  ["sip:a%3Bb@h.test", "sip:a;b@h.test"],
  ["sip:a%3Bb@h.test", "sip:a%253Bb@h.test"],
  ["sip:%FE@h.test", "sip:%FF@h.test"],
  ["sip:a%00b@h.test", "sip:a%00c@h.test"],
])("%s is another URI than %s", (a, b) => expect([sameUri(a, b), sameUri(b, a)]).toEqual([false, false]));

test("a question mark in the user part does not begin headers", () => {
  expect(withoutHeaders("sip:a?b@h.test;lr?c=d")).toBe("sip:a?b@h.test;lr");
});

test("without brackets, parameters belong to the header", () => {
  const address = parseAddress('sip:a@h.test;+sip.instance="<urn:uuid:1>"');
  expect([address?.uri, address?.parameters.get("+sip.instance")]).toEqual(["sip:a@h.test", '"<urn:uuid:1>"']);
});

test("any user and display name survive being written and read", () => {
  const name = '민 "%41" <a@b>;\\';
  expect(parseAddress(formatAddress(sipUriOf(name, "h.test"), name))).toMatchObject({
    displayName: name,
    sip: { user: name, host: "h.test" },
  });
});
