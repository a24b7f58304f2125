import { PassThrough, Writable } from "node:stream";
import { deflateSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { traceFilter, Tracer } from "../../../server/trace/index.ts";
import { audioSdp } from "../../support/virtual/call.ts";
import { office, seconds, type Office } from "../../support/virtual/office.ts";

const tracerOf = (place: Office) => new Tracer(place.endpoint, (user) => place.core.routing.location.bindings(user));

function trace(place: Office, filter = {}, objection?: () => string | undefined) {
  const events = [];
  const output = new Writable({
    write(line, _encoding, done) {
      events.push(JSON.parse(line));
      done();
    },
  });
  tracerOf(place).open({ filter: traceFilter.parse(filter), objection }, output);
  const messages = () => events.filter(({ type }) => type === "message");
  return {
    events,
    messages,
    rungs: () =>
      messages().map(({ party, direction, label }) => `${party} ${direction === "sent" ? "<" : ">"} ${label}`),
  };
}

/** Sends datagrams from a stranger, each with these headers and this body. */
function sender(place: Office) {
  const host = place.network.host("198.51.100.200");
  let count = 0;
  const raw = (data: string | Buffer) => host.send(host.open("UDP", place.host), Buffer.from(data));
  const send = (start: string, lines: string[] = [], body: string | Buffer = "") => {
    const head = [
      `${start} SIP/2.0`,
      `Via: SIP/2.0/UDP 198.51.100.200;branch=z9hG4bK${++count}`,
      "From: <sip:mal@example.test>;tag=1",
      "To: <sip:ann@example.test>",
      `Call-ID: c${count}`,
      `CSeq: 1 ${start.split(" ")[0]}`,
      ...lines,
    ];
    raw(Buffer.concat([Buffer.from(`${head.join("\r\n")}\r\n\r\n`), Buffer.from(body)]));
  };
  return { send, raw };
}

describe("a trace", () => {
  test("of a user has both legs of their calls, made and taken, and nobody else's messages", async () => {
    const { place, ann, bo, cy } = await office();
    await bo.register();
    const [bos, cys] = [trace(place, { user: "sip:Bo@example.test" }), trace(place, { user: "cy" })];

    await cy.register();
    ann.dial("bo");
    const call = await bo.incoming();
    await call.answer();
    await call.hangUp();

    expect(bos.rungs().filter((rung) => !rung.includes("100"))).toEqual([
      "ann > INVITE (SDP)",
      "ann < 407 Proxy Authentication Required",
      "ann > ACK",
      "ann > INVITE (SDP)",
      "bo < INVITE (SDP)",
      "bo > 180 Ringing",
      "ann < 180 Ringing",
      "bo > 200 OK (SDP)",
      "ann < 200 OK (SDP)",
      "ann > ACK",
      "bo < ACK",
      "bo > BYE",
      "ann < BYE",
      "ann > 200 OK",
      "bo < 200 OK",
    ]);
    expect(cys.rungs()).toEqual(["cy > REGISTER", "cy < 401 Unauthorized", "cy > REGISTER", "cy < 200 OK"]);
  });

  test("follows a call that is forwarded to its user, though no header names them", async () => {
    const { place, ann, bo, cy } = await office();
    await Promise.all([bo.register(), cy.register()]);
    const text = '<cpl><incoming><location url="sip:cy@example.test" clear="yes"><proxy/></location></incoming></cpl>';
    await place.order("bo", { action: "script", text });
    const [cys, all] = [trace(place, { user: "cy" }), trace(place)];

    ann.dial("bo");
    const call = await cy.incoming();
    await call.answer();
    await call.hangUp();

    expect(cys.rungs()).toEqual(expect.arrayContaining(["cy < INVITE (SDP)", "cy > BYE", "ann < BYE", "cy < 200 OK"]));
    expect(all.rungs()).not.toContain("bo < INVITE (SDP)");
  });

  test("of a Call-ID has that alone, marks a retransmission and times each answer", async () => {
    const { place, network, ann, bo } = await office();
    const { messages } = trace(place, { call: "wanted" });
    let answers = 0;
    network.fate = ({ text }) => (text.startsWith("SIP/2.0 200") && ++answers === 1 ? [] : [5]);

    await ann.register({ "Call-ID": "wanted" });
    await bo.register();

    expect(messages().map(({ label, repeats, elapsed }) => [label, repeats, elapsed])).toEqual([
      ["REGISTER", undefined, undefined],
      ["401 Unauthorized", undefined, 0],
      ["REGISTER", undefined, undefined],
      ["200 OK", undefined, expect.any(Number)],
      ["REGISTER", 3, undefined],
      ["200 OK", 4, 500],
    ]);
  });

  test("ends, with nothing more in it, once its reader may no longer have it", async () => {
    const { place, ann } = await office();
    const cause = "No more.";
    const { events } = trace(place, {}, () => cause);
    await ann.register();
    expect(events).toEqual([{ type: "started" }, { type: "ended", cause }]);
  });
});

describe("secrets", () => {
  test("of a real call are gone: the digest, the PIN, SRTP keys, keypad digits, chat and route tokens", async () => {
    const { place, network, ann, bo } = await office();
    await place.setRoom("board", { pin: "86420975" });
    await bo.register();
    const { messages } = trace(place);
    const key = "WVNfX19zZW1jdGwgKCkgewkyMjA7fQp9CnVubGVz";
    const sdp = audioSdp({ profile: "RTP/SAVP", lines: [`a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${key}`] });

    const call = await ann.call("sip:board@example.test;pin=86420975", { sdp });
    await call.send("INFO", "application/dtmf-relay", "Signal=7\r\nDuration=160");
    await call.send("MESSAGE", "text/plain", "the merger is off");
    ann.dial("bo");
    await (await bo.incoming()).answer();

    const wire = network.packets.map(({ text }) => text).join("");
    const found = (pattern: RegExp) => [...wire.matchAll(pattern)].map((match) => match[1]);
    const secrets = [/response="(\w+)"/g, /inline:([\w+/]+)/g, /Record-Route: <sip:([\w-]+)@/g].map(found);
    expect([call.final?.status, ...secrets.map((some) => some.length > 1)]).toEqual([200, true, true, true]);
    const shown = JSON.stringify(messages());
    for (const secret of [...secrets.flat(), "86420975", "Signal", "merger"]) expect(shown).not.toContain(secret);
    expect(shown).toContain("a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:[hidden]");
    expect(shown).toContain("m=audio 4000 RTP/SAVP 0");
  });

  const multipart =
    "--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n--b\r\nContent-Type: text/plain\r\n\r\nSECRET\r\n--b--\r\n";
  test.each([
    ["an escaped PIN", "INVITE sip:board@example.test;%70In=SECRET", [], ""],
    ["a PIN within Refer-To", "REFER sip:a@b", ["Refer-To: <sip:a@b?Route=%3Csip:c%3Bpin%3DSECRET%3E>"], ""],
    ["a folded digest", "INVITE sip:a@b", ['Authorization: Digest response  =\r\n   "SECRET", nc=1'], ""],
    ["another scheme", "INVITE sip:a@b", ["proxy-authorization : Token SECRET"], ""],
    ["a password in a URI", "INVITE sip:a:SECRET@b", [], ""],
    ["a chat's subject", "MESSAGE sip:a@b", ["s: SECRET"], ""],
    ["chat of a type that we do not know", "MESSAGE sip:a@b", ["c: message/cpim"], "SECRET"],
    ["a body with no type", "INFO sip:a@b", [], "SECRET"],
    ["a part", "INVITE sip:a@b", ["Content-Type: multipart/mixed;boundary=b"], multipart],
    ["a broken multipart", "INVITE sip:a@b", ["Content-Type: multipart/mixed;boundary=x"], multipart],
    ["what follows the stated length", "INVITE sip:a@b", ["c: application/sdp", "l: 3"], "v=0SECRET"],
    ["an SDP key", "INVITE sip:a@b", ["c: application/sdp"], "k=clear:SECRET\r\na=ice-pwd:SECRET"],
    ["a message that cannot be parsed", "INVITE <sip:a@b;pin=SECRET", ["Content-Length: 999"], "SECRET"],
    ["a secret at the cut", "INVITE sip:a@b", [`X: ${"x ".repeat(8100)}`, `Y: sip:a:${"SECRET".repeat(30)}@b`], ""],
  ])("are gone from %s", async (_, start, lines, body) => {
    const { place } = await office();
    const { messages } = trace(place);
    sender(place).send(start, lines, body);
    await place.settle();
    expect(messages()[0].text).toContain("Call-ID: c1");
    expect(JSON.stringify(messages())).not.toContain("SECRET");
  });

  test("a body without its empty line, noise and compressed bytes are left out, and controls are escaped", async () => {
    const { place } = await office();
    const { messages } = trace(place);
    const { send, raw } = sender(place);
    raw("INFO sip:a@b SIP/2.0\r\nCSeq: 1 INFO\r\nSignal=5\r\n");
    raw("GET /?x=SECRET HTTP/1.1\r\n\r\n");
    send("INVITE sip:a@b", ["c: application/sdp", "e: deflate", "X: \u001b[2J\u202e"], deflateSync("v=0"));
    await place.settle();

    const [info, noise, invite] = messages().filter(({ direction }) => direction === "received");
    expect(info).toMatchObject({ fault: "Line 3 is not a header", text: expect.not.stringContaining("Signal") });
    expect(noise).toMatchObject({ fault: "Not a SIP message", text: "[hidden: 27 bytes]" });
    expect(invite.text).toContain("X: \\u001b[2J\\u202e\n\n[11 encoded bytes]");
  });
});

describe("its bounds", () => {
  test("a reader that stalls holds a megabyte, and is told how many messages it lost", async () => {
    const { place, clock, network } = await office();
    const output = new PassThrough();
    tracerOf(place).open({ filter: {} }, output);
    const { send } = sender(place);
    for (let count = 0; count < 300; count++) {
      send("OPTIONS sip:example.test", [`X: ${"x".repeat(7000)}`]);
      await clock.advance(50);
    }
    expect(output.writableLength).toBeLessThan(1024 * 1024 + 8192);

    let text = "";
    output.on("data", (chunk) => (text += chunk));
    await new Promise((resolve) => output.once("drain", resolve));
    await clock.advance(seconds(2));
    const events = text
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(events.at(-1)).toEqual({ type: "lost", count: network.packets.length - (events.length - 2) });
  });

  test("a flood is traced at 500 messages a second", async () => {
    const { place, clock, network } = await office();
    const { events, messages } = trace(place);
    const { send } = sender(place);
    for (let count = 0; count < 600; count++) send("OPTIONS sip:example.test");
    await clock.advance(seconds(1));
    expect([messages().length, events.at(-1)]).toEqual([500, { type: "lost", count: network.packets.length - 500 }]);
  });

  test("a message of very many lines, each of which has to be searched for secrets, counts as many", async () => {
    const { place } = await office();
    const { messages } = trace(place);
    const { send } = sender(place);
    for (let count = 0; count < 40; count++) send("OPTIONS sip:a@b", ["c: application/sdp"], "a\n".repeat(2500));
    await place.settle();
    expect(messages().filter(({ direction }) => direction === "received")).toHaveLength(10);
  });

  test("eight may be open, and one that closes leaves its place and no timer", async () => {
    const { place } = await office();
    const tracer = tracerOf(place);
    const outputs = Array.from({ length: 9 }, () => new PassThrough());
    expect(outputs.map((output) => tracer.open({ filter: {} }, output)).lastIndexOf(true)).toBe(7);

    await Promise.all(outputs.map((output) => new Promise((resolve) => output.destroy().once("close", resolve))));
    expect((await place.leftovers()).timers).toBe(0);
    expect(tracer.open({ filter: {} }, new PassThrough())).toBe(true);
  });
});
