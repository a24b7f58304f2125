import { expect, test } from "vitest";
import { Headers } from "../../../sip/index.ts";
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
