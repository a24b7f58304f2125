import { deflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { contentOf, Headers, recipientListOf } from "../../../sip/index.ts";

const LIMITS = { maxMessageBytes: 10_000, maxXmlDepth: 8, maxListEntries: 3 };
const LIST = { "Content-Type": "application/resource-lists+xml", "Content-Disposition": "recipient-list" };
const MIXED = { "Content-Type": 'multipart/mixed;boundary="b"' };

const xml = (inside: string) =>
  `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" xmlns:cp="urn:ietf:params:xml:ns:copycontrol"><list>${inside}</list></resource-lists>`;
const listOf = (...names: string[]) => xml(names.map((name) => `<entry uri="sip:${name}@x"/>`).join(""));
const part = (headers: object, body: string) =>
  `--b\r\n${new Headers(Object.entries(headers)).toString()}\r\n${body}\r\n`;
const read = (headers: object, body: string | Buffer) =>
  recipientListOf({ headers: new Headers(Object.entries(headers)), body: Buffer.from(body) }, LIMITS);

test("nested lists are flattened, each URI counts once, and references are left out", () => {
  const body = xml(`<entry uri="sip:a@x" cp:copyControl="bcc" cp:anonymize="true"><display-name>A</display-name></entry>
    <list><entry uri=" sip:b@x "/><entry uri="sip:a@x"/></list><external anchor="http://x/"/><entry-ref ref="y"/>`);
  expect(read(LIST, body)).toEqual({
    entries: [{ uri: "sip:a@x", displayName: "A", copyControl: "bcc", anonymize: true }, { uri: "sip:b@x" }],
    otherParts: [],
  });
});

test("a list is found beside SDP in a deflated multipart", () => {
  const body = `${part({ "Content-Type": "application/sdp" }, "v=0")}${part(LIST, listOf("a"))}--b--`;
  const found = read({ ...MIXED, "Content-Encoding": "deflate" }, deflateSync(body));
  expect(found.entries).toEqual([{ uri: "sip:a@x" }]);
  expect(found.otherParts.map((other) => contentOf(other, ["application/sdp"], 99).data.toString())).toEqual(["v=0"]);
});

test("a cid: in Refer-To picks its part", () => {
  const body = `${["a", "b"].map((id) => part({ ...LIST, "Content-ID": `<${id}@x>` }, listOf(id))).join("")}--b--`;
  expect(read({ ...MIXED, "Refer-To": "<cid:b%40x>" }, body).entries).toEqual([{ uri: "sip:b@x" }]);
  expect(read({ ...MIXED, "Refer-To": "<cid:c@x>" }, body)).toMatchObject({ status: 400 });
  expect(read(MIXED, body)).toMatchObject({ status: 400, cause: "The body holds more than one recipient list" });
});

test("other bodies hold no list", () => {
  expect(read({}, "")).toBeUndefined();
  expect(read({ "Content-Type": "application/sdp" }, "v=0")).toBeUndefined();
  expect(read({ ...LIST, "Content-Disposition": "recipient-list-history" }, listOf("a"))).toBeUndefined();
});

test.each([
  ["too many entries", LIST, listOf("a", "b", "c", "d"), 413],
  ["a body that inflates too far", { ...LIST, "Content-Encoding": "deflate" }, deflateSync(" ".repeat(20_000)), 413],
  ["another format", { ...LIST, "Content-Type": "text/uri-list" }, "sip:a@x", 415],
  ["another document", LIST, "<list/>", 400],
  ["an entry without a URI", LIST, xml("<entry/>"), 400],
  ["an unclosed multipart", MIXED, part(LIST, listOf("a")), 400],
])("%s is refused", (_, headers, body, status) => {
  expect(read(headers, body)).toMatchObject({ status });
});
