import fc from "fast-check";
import { expect, test } from "vitest";
import { roughSizeOf, sizeOf } from "../../presence/size.ts";
import { PIDF_TYPE } from "../../sip/index.ts";
import { presenceDocument } from "../sip/documents/arbitraries.ts";
import { office } from "../support/virtual/office.ts";

const PUBLISH = { Event: "presence", "Content-Type": PIDF_TYPE };
const LARGEST_DATAGRAM = 65_507;

function pidf(content: string, attributes = "") {
  const tuple = '<tuple id="t"><status><basic>open</basic></status></tuple>';
  return `<presence xmlns="urn:ietf:params:xml:ns:pidf" ${attributes} entity="sip:ann@example.test">${tuple}${content}</presence>`;
}

test("publications are refused with 413 before together they outgrow a datagram", async () => {
  const { ann, bo, network, place } = await office();
  await bo.watch("ann");
  const publish = (letter: string) =>
    ann.request("PUBLISH", "ann", PUBLISH, pidf(`<note>${letter.repeat(20_000)}</note>`));
  const replies = [await publish("a"), await publish("b"), await publish("c"), await publish("d")];
  await place.settle();
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 413, 413]);
  expect(replies[2]?.headers.get("warning")).toContain("49152 bytes");
  expect(Math.max(...network.sent(/^NOTIFY/).map(({ text }) => text.length))).toBeLessThan(LARGEST_DATAGRAM);
});

test("a publication near the limit can be refreshed, replaced and removed, and counts after a restart", async () => {
  const { ann, place } = await office();
  const first = await ann.publish("busy", undefined, {}, "a".repeat(20_000));
  const replaced = await ann.publish("away", await ann.publish(undefined, first), {}, "b".repeat(20_000));
  await place.restart();
  const another = () => ann.request("PUBLISH", "ann", PUBLISH, pidf(`<note>${"c".repeat(30_000)}</note>`));
  expect((await another()).status).toBe(413);
  expect((await ann.publish(undefined, replaced, { Expires: "0" })).status).toBe(200);
  expect((await another()).status).toBe(200);
});

test.each([
  ["escaping", pidf(`<note><![CDATA[${"&".repeat(15_000)}]]></note>`)],
  ["a long namespace on many elements", pidf("<e:a/>".repeat(1900), `xmlns:e="urn:example:${"n".repeat(50)}"`)],
  ["a very long namespace", pidf("<e:a/>".repeat(1900), `xmlns:e="urn:example:${"n".repeat(3000)}"`)],
])("a small body that grows by %s gets 413", async (_name, body) => {
  const { ann, store } = await office();
  expect([(await ann.request("PUBLISH", "ann", PUBLISH, body)).status, store.rows.size]).toEqual([413, 0]);
});

test("the limit follows a smaller message size", async () => {
  const { ann } = await office({ maxMessageBytes: 8192 });
  const publish = () => ann.request("PUBLISH", "ann", PUBLISH, pidf(`<note>${"a".repeat(4000)}</note>`));
  expect([(await publish()).status, (await publish()).status]).toEqual([200, 413]);
});

test("publications that fit are accepted, however roughly the earlier ones were measured", async () => {
  const { ann } = await office();
  const publish = (size: number) => ann.request("PUBLISH", "ann", PUBLISH, pidf(`<note>${"a".repeat(size)}</note>`));
  const replies = [await publish(7000), await publish(7001), await publish(33_000), await publish(2000)];
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 413]);
});

test("the rough size of a publication is never below its size", () => {
  const entity = "sip:ann@example.test";
  const examples = [
    { entity: "", tuples: [] },
    { entity: "", tuples: Array.from({ length: 2000 }, () => ({ basic: "open" as const })) },
    { entity: "", tuples: [], notes: [{ text: "&\r".repeat(5000) }] },
  ];
  for (const document of [...examples, ...fc.sample(presenceDocument, { seed: 1, numRuns: 100 })]) {
    const size = sizeOf(entity, { id: "0a1b2c3d", changedAt: 0, document });
    expect(roughSizeOf(entity, JSON.stringify(document))).toBeGreaterThanOrEqual(size);
  }
});
