import fc from "fast-check";
import { expect, test } from "vitest";
import { element, leaf, readXml, writeXml, xs } from "../../../sip/xml/index.ts";
import { hostileText, hostileUri } from "../documents/arbitraries.ts";
import { bytes, valueOf } from "../documents/bodies.ts";

test("any text comes back as text, with only the characters that XML forbids replaced", () => {
  const isLegal = (code: number) =>
    [9, 10, 13].includes(code) ||
    (code >= 0x20 && code < 0xd800) ||
    (code >= 0xe000 && code !== 0xfffe && code !== 0xffff);
  fc.assert(
    fc.property(hostileText, (text) => {
      const expected = Array.from(text, (c) => (isLegal(c.codePointAt(0) ?? 0) ? c : "\ufffd")).join("");
      const read = valueOf(readXml(bytes(writeXml(element("a", { b: text }, text)))));
      expect(read).toEqual({ namespace: "", name: "a", attributes: { b: expected }, children: [], text: expected });
    }),
    { seed: 2, numRuns: 1000 },
  );
});

test("what is undefined is left out, and zero and false are not", () => {
  const root = element("a", { b: undefined, c: 0 }, leaf("d", undefined), [leaf("e", false), element("f")]);
  expect(writeXml(root)).toBe('<?xml version="1.0" encoding="UTF-8"?>\n<a c="0"><e>false</e><f/></a>\n');
});

test.each([
  "sip:ann@example.test;transport=tcp?subject=a%20b",
  "tel:+82-2-555-0100",
  "https://example.test:8443/a#b",
  "sip:민수@example.test",
])("the URI %s needs no repair", (uri) => {
  expect(xs.anyUri(uri)).toBe(uri);
});

test("a repaired URI needs no more repair", () => {
  fc.assert(
    fc.property(hostileUri, (text) => {
      expect(xs.anyUri(xs.anyUri(text))).toBe(xs.anyUri(text));
    }),
    { seed: 3, numRuns: 1000 },
  );
});

test.each([
  ["2026-12-18t20:35:20.5z", "2026-12-18T20:35:20.5Z"],
  ["2026-12-18 20:35:20+0900", "2026-12-18T20:35:20+09:00"],
  ["2026-02-30T00:00:00Z", undefined],
  ["yesterday", undefined],
])("the time %s is written as %s", (text, repaired) => {
  expect(xs.dateTime(text)).toBe(repaired);
});
