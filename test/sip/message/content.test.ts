import { deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { contentOf, grantExpiry, Headers, requestedExpiry } from "../../../sip/index.ts";
import { accepts } from "../../../sip/message/content.ts";

const LIMIT = 10_000;
const PLAIN = { "Content-Type": "text/plain" };
const mixed = (boundary: string) => ({ "Content-Type": `multipart/mixed; boundary="${boundary}"` });
const joined = (...pieces: (string | Buffer)[]) => Buffer.concat(pieces.map((piece) => Buffer.from(piece)));

function read(headers: Record<string, string>, body: string | Buffer, limit = LIMIT) {
  return contentOf({ headers: new Headers(Object.entries(headers)), body: Buffer.from(body) }, ["text/plain"], limit);
}

function multipart(boundary: string, ...parts: [Record<string, string>, string | Buffer][]) {
  const pieces = parts.flatMap(([headers, body]) => [
    `--${boundary}\r\n${new Headers(Object.entries(headers)).toString()}\r\n`,
    body,
    "\r\n",
  ]);
  return joined(...pieces, `--${boundary}--`);
}

describe("a body", () => {
  test("is found whatever the case and spacing of its type, with its charset", () => {
    expect(read({ c: 'Text / Plain ; Charset="EUC-KR"' }, "x")).toEqual({ charset: "EUC-KR", data: Buffer.from("x") });
  });

  test("of another type gets 415 with Accept, unless it is optional", () => {
    expect(read({ c: "image/png" }, "x")).toMatchObject({ status: 415, fields: [["Accept", "text/plain"]] });
    expect(read({ c: "image/png", "Content-Disposition": "icon;handling=optional" }, "x")).toBeUndefined();
  });

  test("without a type gets 400", () => {
    expect(read({}, "x")).toMatchObject({ status: 400, cause: "Missing or malformed Content-Type header" });
  });
});

describe.each([
  ["deflate", deflateSync],
  ["Deflate", deflateRawSync],
  ["gzip", gzipSync],
])("a body in %s (%#)", (coding, pack) => {
  const headers = { ...PLAIN, "Content-Encoding": coding };

  test.each([LIMIT, Infinity])("is inflated under a limit of %d", (limit) => {
    expect(read(headers, pack(Buffer.alloc(LIMIT)), limit)).toEqual({ data: Buffer.alloc(LIMIT) });
  });

  test.each([LIMIT + 1, 20_000_000])("that would inflate to %i bytes gets 413", (size) => {
    expect(read(headers, pack(Buffer.alloc(size)))).toMatchObject({ status: 413 });
  });

  test("that is cut short gets 400", () => {
    expect(read(headers, pack("some words to pack").subarray(0, 12))).toMatchObject({ status: 400 });
  });
});

test.each(["br", "deflate, deflate"])("the encoding %s gets 415 with Accept-Encoding", (coding) => {
  expect(read({ ...PLAIN, e: coding }, deflateSync(deflateSync("x")))).toMatchObject({
    status: 415,
    fields: [["Accept-Encoding", "deflate, gzip, identity"]],
  });
});

describe("a multipart body", () => {
  test("gives the wanted part byte for byte, past a preamble, other parts and look-alike boundaries", () => {
    const data = joined(Buffer.from([0, 255, 10]), "--b-not\r\nx--b\r\n\r\n");
    const body = joined("preamble\r\n", multipart("b", [{}, "untyped"], [PLAIN, data]), "\r\nepilogue");
    expect(read(mixed("b"), body)).toEqual({ data });
  });

  test("is searched four levels down and no further", () => {
    const nested = (depth: number): [Record<string, string>, string | Buffer] =>
      depth === 0 ? [PLAIN, "x"] : [mixed(`b${depth}`), multipart(`b${depth}`, nested(depth - 1))];
    expect(read(...nested(4))).toEqual({ data: Buffer.from("x") });
    expect(read(...nested(5))).toMatchObject({ status: 415 });
  });

  test("has one limit for all that is inflated within it", () => {
    const half = multipart("in", [{}, Buffer.alloc(LIMIT / 2)]);
    const part: [Record<string, string>, Buffer] = [{ ...mixed("in"), e: "deflate" }, deflateSync(half)];
    expect(read(mixed("b"), multipart("b", part, part))).toMatchObject({ status: 413 });
  });

  test.each([
    ["The multipart Content-Type has no boundary", "", "x"],
    ["The multipart boundary is too long", "b".repeat(300), "x"],
    ["The multipart body has no closing boundary", "b", "--b\r\n\r\nx"],
    ["In a body part: Line 1 is not a header", "b", "--b\r\nwhat\r\n\r\nx\r\n--b--"],
  ])("gets 400 %s", (cause, boundary, body) => {
    expect(read(mixed(boundary), body)).toMatchObject({ status: 400, cause });
  });
});

test.each([
  [undefined, true],
  ["", false],
  ["image/png, Text / Plain", true],
  ["text/*", true],
  ["*/*, text/plain;q=0", false],
  ["text/html", false],
])("Accept: %s takes text/plain: %s", (value, taken) => {
  expect(accepts(new Headers(value === undefined ? [] : [["Accept", value]]), "text/plain")).toBe(taken);
});

test.each([
  [undefined, 3600],
  ["0", 0],
  ["9".repeat(400), 7200],
  ["59", expect.objectContaining({ status: 423, fields: [["Min-Expires", "60"]] })],
  ["soon", expect.objectContaining({ status: 400 })],
])("an expiry is defaulted, shortened or refused (%#)", (value, granted) => {
  const limits = { min: 60, max: 7200, default: 3600 };
  const headers = new Headers(value === undefined ? [] : [["Expires", value]]);
  expect(grantExpiry(requestedExpiry(headers, limits), limits)).toEqual(granted);
});
