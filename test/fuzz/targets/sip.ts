import assert from "node:assert/strict";
import { deflateSync } from "node:zlib";
import { parseDigest } from "../../../sip/digest/digest.ts";
import { answerChallenge, contentOf, formatAddress, parseAddress, parseMessage } from "../../../sip/index.ts";
import { parseSipUri, readSdp, Refusal, sameUri, SdpSession, tagOf, writeSdp } from "../../../sip/index.ts";
import { serializeRequest, serializeResponse } from "../../../sip/message/message.ts";
import { refusalTo, responseTo } from "../../../sip/message/response.ts";
import { formatHostPort, sipUriOf, withoutHeaders } from "../../../sip/message/uri.ts";
import { parseVia, stampVia } from "../../../sip/message/via.ts";
import { bundledMids, readWebRtcEnd } from "../../../sip/sdp/index.ts";
import { Framer } from "../../../sip/transport/framer.ts";
import { browserSdp } from "../../focus/media/browser-sdp.ts";
import { requestText } from "../../sip/message/text.ts";
import { OFFERS } from "../../sip/sdp/offers.ts";
import type { Target } from "../campaign.ts";

export const LINES = /.*\r?\n/g;
export const PARAMETERS = /[;,&?][^;,&?>\r\n]*/g;

const PARTS =
  "--b\r\nContent-Type: text/plain\r\n\r\nhi\r\n--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n--b--\r\n";
const fixed = { Via: "SIP/2.0/UDP 198.51.100.1;branch=z9hG4bK1;rport", "Call-ID": "c@h" };
const MESSAGES = [
  requestText("REGISTER sip:example.test SIP/2.0", {
    ...fixed,
    Contact: '"A \\"n\\"" <sip:ann@[2001:db8::1]:5060;ob>;q=0.5;+sip.instance="<urn:uuid:1>", sip:a@h;expires=0',
    Authorization: 'Digest username="ann", realm="r", nonce="n", uri="sip:h", response="0", qop=auth, nc=1, cnonce="c"',
    "Max-Forwards": "70",
  }),
  requestText("INVITE sip:bo@example.test;user=phone SIP/2.0", { ...fixed, c: "multipart/mixed;boundary=b" }, PARTS),
  "SIP/2.0 180 Ringing\r\nv: SIP/2.0/TCP h:5060\r\n ;branch=z9hG4bK2, SIP/2.0/WS x.invalid\r\nf: A <tel:+1>;tag=1\r\nt: sip:b@h\r\ni: x\r\nCSeq: 2 INVITE\r\nl: 0\r\n\r\n",
  Buffer.concat([
    Buffer.from(requestText(undefined, { ...fixed, c: "application/sdp", e: "deflate", "Content-Length": undefined })),
    deflateSync("v=0\r\n"),
  ]),
];

function message(input: Buffer) {
  const parsed = parseMessage(input);
  if (parsed.kind === "malformed") serializeResponse(refusalTo(parsed.headers, parsed.refusal));
  if (parsed.kind === "response") {
    const again = parseMessage(serializeResponse(parsed.response));
    assert.deepEqual(again.kind === "response" && again.response.via, parsed.response.via);
  }
  if (parsed.kind !== "request") return parsed.kind === "response";

  const { request } = parsed;
  const again = parseMessage(serializeRequest(request));
  assert.ok(again.kind === "request", "A request that we pass on is refused");
  assert.deepEqual({ ...again.request, headers: undefined }, { ...request, headers: undefined });
  const stamped = stampVia(request.via, "2001:db8::7", 7);
  if (stamped !== undefined) assert.equal(parseVia(stamped)?.parameters.get("received"), "2001:db8::7");
  const tag = tagOf(request.to) === undefined ? "ours" : undefined;
  const answer = parseMessage(serializeResponse(responseTo(request.headers, 200, tag)));
  assert.ok(answer.kind === "response", "Our response cannot be read");
  assert.equal(tagOf(parseAddress(answer.response.headers.get("to") ?? "")), tagOf(request.to) ?? "ours");
  const content = contentOf(request, ["application/sdp"], 65_536);
  if (content !== undefined && !(content instanceof Refusal)) assert.ok(content.data.length <= 65_536);
  for (const challenge of request.headers.lines("authorization")) {
    const credentials = answerChallenge(challenge, request, { username: "ann", password: "pw" });
    if (credentials !== undefined) assert.equal(parseDigest(credentials)?.get("username"), "ann");
  }
  return true;
}

function framed(input: Buffer, chunk: number) {
  const events: string[] = [];
  const framer = new Framer(1000, {
    message: (data) => events.push(data.toString("latin1")),
    ping: () => events.push("ping"),
    broken: (_start, { status }) => events.push(`broken ${status}`),
  });
  for (let at = 0; at < input.length; at += chunk) framer.push(input.subarray(at, at + chunk));
  return events;
}

function stream(input: Buffer) {
  const whole = framed(input, input.length + 1);
  assert.deepEqual(framed(input, 1 + (input.length % 13)), whole);
  return whole.some((event) => event.includes("\n"));
}

function address(input: Buffer) {
  const parsed = parseAddress(input.toString());
  if (parsed === undefined) return false;
  const { uri, sip, displayName } = parsed;
  const again = parseAddress(formatAddress(uri, displayName));
  assert.deepEqual([again?.uri, again?.displayName], [uri, displayName?.replace(/\p{Cc}/gu, " ")]);
  if (sip === undefined) return true;
  assert.equal(parseSipUri(withoutHeaders(uri))?.headers.size, 0);
  assert.ok(sameUri(uri, uri.replace(/^sip/i, uri.startsWith("s") ? "SIP" : "sip")));
  const rebuilt = parseSipUri(sipUriOf(sip.user ?? "x", formatHostPort(sip.host, sip.port)));
  assert.deepEqual([rebuilt?.user, rebuilt?.host, rebuilt?.port], [sip.user ?? "x", sip.host, sip.port]);
  return true;
}

function description(input: Buffer) {
  const session = new SdpSession();
  const offer = session.readOffer(input.toString());
  if (!offer.ok) return false;
  const { media } = offer.value;
  const written = writeSdp(offer.value);
  const again = readSdp(written);
  assert.ok(again.ok, "What we write cannot be read");
  assert.equal(writeSdp(again.value), written);
  const answer = readSdp(session.writeAnswer(offer.value, new Map(media.entries()), "192.0.2.1"));
  assert.equal(answer.ok && answer.value.media.length, media.length);
  bundledMids(offer.value);
  for (const one of media) readWebRtcEnd(offer.value, one);
  return true;
}

const words = "sips tel * tag branch received rport lr Contact l gzip ;tag=x <sip:h> [::1] %40".split(" ");

export const SIP_TARGETS: Target[] = [
  { name: "sip", seeds: MESSAGES, units: [LINES, PARAMETERS], words, run: message },
  { name: "stream", seeds: [MESSAGES.slice(0, 3).join("\r\n\r\n")], units: [LINES], words, run: stream },
  {
    name: "uri",
    seeds: [
      '"Jos\\"é" <sips:a%20b:pw@[2001:db8::1]:5061;transport=tcp;lr?Replaces=x%3By&a=>;tag=1;x="<y>"',
      "Ann B <sip:+1;ext=2@Example.test.;user=phone>",
      "sip:192.0.2.1:5060;expires=1",
      "<tel:+1-555;phone-context=h>",
    ],
    units: [PARAMETERS],
    words,
    run: address,
  },
  {
    name: "sdp",
    seeds: [...Object.values(OFFERS), browserSdp()],
    units: [LINES, / \S+/g, /m=[^]*?(?=m=|$)/g],
    words: "audio video application RTP/SAVP IP6 :: inactive rtcp rtcp-mux ptime crypto fmtp mid AS TIAS /2".split(" "),
    run: description,
  },
];
