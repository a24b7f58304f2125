import { describe, expect, test } from "vitest";
import { Headers, parseAddress, parseMessage, reasonOf, Refusal, tagOf } from "../../../sip/index.ts";
import { serializeRequest, serializeResponse } from "../../../sip/message/message.ts";
import { refusalTo, responseTo } from "../../../sip/message/response.ts";
import { parseVia, stampVia } from "../../../sip/message/via.ts";
import { requestIn, requestText, responseIn, type Changes } from "./text.ts";

const withHeaders = (changes: Changes, body?: string) => requestText(undefined, changes, body);

describe("a request", () => {
  test("with compact names reads like one with full names", () => {
    const lines = ["v:SIP/2.0/UDP h.test", "F:sip:a@h.test;tag=1", "t:sip:b@h.test", "i:x", "CSeq:7 MESSAGE"];
    const more = ["m:sip:a@192.0.2.9", "c:text/plain", "k:timer", "o:presence", "l:2"];
    const request = requestIn(["MESSAGE sip:b@h.test SIP/2.0", ...lines, ...more, "", "hi there"].join("\r\n"));
    expect(request).toMatchObject({ callId: "x", cseq: { number: 7 }, contacts: [{ uri: "sip:a@192.0.2.9" }] });
    expect(["content-type", "supported", "event"].map((key) => request.headers.get(key))).toEqual([
      "text/plain",
      "timer",
      "presence",
    ]);
    expect([tagOf(request.from), request.body.toString()]).toEqual(["1", "hi"]);
  });

  test("has its folded lines joined by one space", () => {
    const request = requestIn(withHeaders({ Subject: "one \r\n\ttwo\r\n   three", CSeq: "\r\n 4\r\n\tOPTIONS" }));
    expect([request.headers.get("subject"), request.cseq.number]).toEqual(["one two three", 4]);
  });

  test("keeps a byte order mark or a no-break space at the edge of a value", () => {
    expect(requestIn(withHeaders({ Subject: "\ufeff안녕\u00a0" })).headers.get("subject")).toBe("\ufeff안녕\u00a0");
  });

  test("may end its lines in bare line feeds, and follow empty lines", () => {
    const request = requestIn(`\r\n\r\n${withHeaders({}, "x").replaceAll("\r\n", "\n")}`);
    expect([request.method, request.body.toString()]).toEqual(["OPTIONS", "x"]);
  });

  test("without Content-Length has the rest of the datagram as its body", () => {
    expect(requestIn(withHeaders({ "Content-Length": undefined }, "a\r\n\r\nb")).body.toString()).toBe("a\r\n\r\nb");
  });

  test.each(["utf8", "latin1"] as const)("has its display names read from %s", (encoding) => {
    const text = withHeaders({ From: '"Zoë" <sip:z@example.test>;tag=1' });
    expect(requestIn(Buffer.from(text, encoding)).from.displayName).toBe("Zoë");
  });

  test("has IPv6 addresses read wherever a host may stand", () => {
    const changes = { Via: "SIP/2.0/TCP [2001:DB8:0::9]:5070;received=2001:db8::7", Contact: "sip:[::1]:9;q=1" };
    expect(requestIn(requestText("OPTIONS sip:bo@[2001:db8:0:0:0:0:0:1] SIP/2.0", changes))).toMatchObject({
      target: { host: "2001:db8::1", port: undefined },
      via: { host: "2001:db8::9", port: 5070 },
      contacts: [{ sip: { host: "::1", port: 9 } }],
    });
  });

  test("has its lists split only at commas outside quotes and brackets", () => {
    const { contacts } = requestIn(withHeaders({ Contact: '"A, \\"B" <sip:a,b@h.test>;x="1,2" , sip:c@h.test' }));
    expect(contacts.map(({ displayName, uri }) => [displayName, uri])).toEqual([
      ['A, "B', "sip:a,b@h.test"],
      [undefined, "sip:c@h.test"],
    ]);
  });

  test("from baresip after an attended transfer loses its stray bracket and what is left of Replaces", () => {
    const request = requestIn(
      requestText("INVITE <sip:bo@h.test?Replaces=1 SIP/2.0", { To: "<<sip:bo@h.test?Replaces=1>;tag=b" }),
    );
    expect([request.uri, request.headers.get("to")]).toEqual(["sip:bo@h.test", "<sip:bo@h.test>;tag=b"]);
  });

  test("is written with a Content-Length in bytes, whatever its headers claim", () => {
    const request = { ...requestIn(withHeaders({}, "x")), body: Buffer.from("한글") };
    expect(requestIn(serializeRequest(request)).headers.lines("content-length")).toEqual(["6"]);
  });
});

describe("a malformed request", () => {
  test.each([
    ["Malformed request line", requestText("OPTIONS sip:example.test")],
    ["Malformed request line", requestText("OPTIONS  sip:example.test SIP/2.0")],
    ["Malformed request line", requestText("OPT(IONS sip:example.test SIP/2.0")],
    ["Malformed Request-URI", requestText("OPTIONS example.test SIP/2.0")],
    ["Malformed Request-URI", requestText("OPTIONS sip:example.test:65536 SIP/2.0")],
    ["Malformed Request-URI", requestText("OPTIONS sip:[1::2::3] SIP/2.0")],
    ["Headers are not allowed in the Request-URI", requestText("OPTIONS sip:example.test?a=b SIP/2.0")],
    ["Line 2 is not a header", withHeaders({}).replace("\r\n", "\r\nno colon\r\n")],
    ["No empty line after the headers", withHeaders({}).slice(0, -2)],
    ["Malformed Content-Length header", withHeaders({ "Content-Length": "-1" })],
    ["The body is shorter than Content-Length", withHeaders({ "Content-Length": "2" }, "x")],
    ...["Via", "From", "To", "Call-ID", "CSeq"].map((name) => [
      `Missing ${name} header`,
      withHeaders({ [name]: undefined }),
    ]),
    ...["From", "To", "Call-ID", "CSeq", "Max-Forwards", "Content-Length", "Content-Type", "Expires"].map((name) => [
      `More than one ${name} header`,
      withHeaders({ [name]: "0", [name.toUpperCase()]: "1" }),
    ]),
    ["Malformed Via header", withHeaders({ Via: "SIP/2.0/UDP" })],
    ["Malformed CSeq header", withHeaders({ CSeq: "one OPTIONS" })],
    ["CSeq number out of range", withHeaders({ CSeq: `${2 ** 32} OPTIONS` })],
    ["CSeq method differs from the request method", withHeaders({ CSeq: "1 options" })],
    ["Malformed From header", withHeaders({ From: '"Ann <sip:ann@example.test>' })],
    ["Malformed To header", withHeaders({ To: "<sip:a@example.test>, <sip:b@example.test>" })],
    ["Malformed Call-ID header", withHeaders({ "Call-ID": "a b" })],
    ["Malformed Max-Forwards header", withHeaders({ "Max-Forwards": "256" })],
    ["Malformed Contact header", withHeaders({ Contact: "<sip:a@example.test" })],
    ["Malformed Contact header", withHeaders({ Contact: "*" })],
  ])("gets 400 %s (%#)", (cause, text) => {
    const parsed = parseMessage(Buffer.from(text));
    if (parsed.kind !== "malformed") throw new Error(`It was read as a ${parsed.kind}`);
    const answer = refusalTo(parsed.headers, parsed.refusal);
    expect([answer.status, answer.reason, answer.headers.get("warning")]).toEqual([400, cause, `399 moim "${cause}"`]);
  });

  test("of another version gets 505", () => {
    expect(parseMessage(Buffer.from(requestText("OPTIONS sip:h.test SIP/3.0")))).toMatchObject({
      refusal: { status: 505 },
    });
  });

  test.each([
    "GET / HTTP/1.1\r\nHost: h\r\n\r\n",
    "\0\0\0\0\0",
    requestText("SIP/2.0 99 Odd"),
    "SIP/2.0 200 OK\r\n\r\n",
  ])("that cannot be answered is noise (%#)", (text) => expect(parseMessage(Buffer.from(text)).kind).toBe("noise"));
});

describe("a response", () => {
  test("repeats each Via in order, and adds the tag", () => {
    const { headers } = requestIn(withHeaders({ Via: "SIP/2.0/UDP a.test, SIP/2.0/TCP b.test", v: "SIP/2.0/WS c" }));
    const response = responseIn(serializeResponse(responseTo(headers, 484, "t")));
    expect([response.reason, response.headers.get("to")]).toEqual([
      "Address Incomplete",
      "<sip:bo@example.test>;tag=t",
    ]);
    expect(response.headers.list("via")).toEqual(headers.list("via"));
  });

  test("has a well-formed To even if the request's ended in a semicolon", () => {
    const { headers } = requestIn(withHeaders({ To: "<sip:bo@example.test>;" }));
    expect(tagOf(parseAddress(responseTo(headers, 200, "t").headers.get("to")!))).toBe("t");
  });

  test("cannot be given a line of someone else's through a value or a cause", () => {
    const { headers } = requestIn(withHeaders({}));
    const refusal = new Refusal(400, 'a"\r\nEvil: 1', [["Subject", "b\r\nEvil: 2"]]);
    const response = responseIn(serializeResponse(refusalTo(headers, refusal)));
    expect([response.headers.get("evil"), response.headers.get("subject")]).toEqual([undefined, "b Evil: 2"]);
  });

  test("has a reason for the statuses that phones decline with", () => {
    expect([302, 486, 600, 603, 604, 606].map(reasonOf)).not.toContain("Unknown");
  });
});

test.each([
  ["SIP/2.0/UDP 192.0.2.5:5060;branch=b", undefined],
  ["SIP/2.0/UDP 10.0.0.1;branch=b", "SIP/2.0/UDP 10.0.0.1;branch=b;received=192.0.2.5"],
  ["SIP/2.0/UDP 192.0.2.5;rport", "SIP/2.0/UDP 192.0.2.5;rport=7000;received=192.0.2.5"],
  ["SIP/2.0/UDP 192.0.2.5;received=203.0.113.1", "SIP/2.0/UDP 192.0.2.5;received=192.0.2.5"],
])("the Via %s is made to say where its request came from", (via, stamped) => {
  expect(stampVia(parseVia(via)!, "192.0.2.5", 7000)).toBe(stamped);
});

test("changing a copy of headers leaves the original as it was", () => {
  const original = new Headers([
    ["Via", "v"],
    ["Route", "<a>, <b>"],
  ]);
  const copy = original.clone().replaceFirst("route").prepend("Record-Route", "<c>").set("via", "w");
  expect(copy.toString()).toBe("via: w\r\nRecord-Route: <c>\r\nRoute: <b>\r\n");
  expect(original.toString()).toBe("Via: v\r\nRoute: <a>, <b>\r\n");
});

test.each([
  ["Via", "SIP/2.0/UDP h.test;x=<"],
  ["To", "<sip:bo@example.test>;x=<a;y"],
])("a bracket left open in a parameter of %s is refused, since it would hide what we add", (name, value) => {
  expect(parseMessage(Buffer.from(requestText(undefined, { [name]: value })))).toMatchObject({
    refusal: { status: 400, cause: `Malformed ${name} header` },
  });
});
