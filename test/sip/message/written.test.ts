import { expect, test } from "vitest";
import { Headers } from "../../../sip/index.ts";
import { serializeResponse } from "../../../sip/message/message.ts";
import { bench } from "../transaction/bench.ts";

const fixed = new Headers([
  ["From", "<sip:ann@h.test>;tag=a"],
  ["t", "<sip:bo@h.test>;tag=b"],
  ["Call-ID", "c: d"],
  ["Subject", "one\r\nVia: two"],
]).toString();

test("written lines can be read and changed like any others", () => {
  const headers = Headers.written(`${fixed}CSeq: 7 NOTIFY\r\n`);
  expect(["to", "call-id", "via"].map((key) => headers.get(key))).toEqual(["<sip:bo@h.test>;tag=b", "c: d", undefined]);
  expect(headers.set("CSeq", "8 NOTIFY").toString()).toBe(`${fixed}CSeq: 8 NOTIFY\r\n`);
});

test("a request of written lines leaves as it stands, and ends in a reply even if none comes", async () => {
  const { endpoint, flow, peer, ended } = bench();
  const headers = Headers.written(`${fixed}CSeq: 7 NOTIFY\r\n`);
  const replies = [];
  endpoint.request({ method: "NOTIFY", uri: "sip:bo@h.test", headers, body: Buffer.from("é") }, { flow }, (reply) =>
    replies.push([reply.status, reply.headers.get("cseq")]),
  );
  await ended();
  expect(peer.texts[0]).toContain(`;rport\r\n${fixed}CSeq: 7 NOTIFY\r\nContent-Length: 2\r\n\r\né`);
  expect(replies).toEqual([[408, "7 NOTIFY"]]);
});

test("messages of any size and script are written whole, and none disturbs another", () => {
  const texts = Array.from({ length: 60 }, (_, at) => ["a", "é", "안", "😀"][at % 4].repeat(at * 53 + 1));
  const written = texts.map((text) =>
    serializeResponse({ status: 200, reason: text, headers: new Headers(), body: Buffer.from(text) }),
  );
  expect(written.map(String)).toEqual(
    texts.map((text) => `SIP/2.0 200 ${text}\r\nContent-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`),
  );
});
