// Inputs that repeat one thing, of about a given number of bytes, and the parser that reads each.
import { deflateSync } from "node:zlib";
import { readScript } from "../../proxy/cpl/index.ts";
import { rank, readPreferences } from "../../proxy/preferences/index.ts";
import { readRtcp, writeNack } from "../../mixer/rtp/rtcp.ts";
import { redactText } from "../../server/redaction.ts";
import { parseDigest } from "../../sip/digest/digest.ts";
import { readResourceList } from "../../sip/documents/resource-lists/read.ts";
import { contentOf, Headers, parseAddress, parseMessage, readConferenceInfo, readPidf } from "../../sip/index.ts";
import { readReginfo, readSdp, readXml, Refusal, sameUri, writePidf } from "../../sip/index.ts";
import { Framer } from "../../sip/transport/framer.ts";
import { pidf, tuple } from "../../test/sip/documents/bodies.ts";
import { requestText, type Changes } from "../../test/sip/message/text.ts";
import { sdp } from "../../test/sip/sdp/offers.ts";

export interface ParserCase {
  readonly name: string;
  readonly prepare: (bytes: number) => () => unknown;
  /** Where the limit is below that of a message. */
  readonly largest?: number;
}

/** `#` in the unit stands for a number that rises. */
export function repeated(unit: string, bytes: number): string {
  const one = (at: number): string => unit.replaceAll("#", String(100_000 + at));
  return Array.from({ length: Math.floor(bytes / one(0).length) }, (_, at) => one(at)).join("");
}

/** A case for each unit, which `around` makes into an input. */
function cases(
  what: string,
  read: (input: Buffer) => unknown,
  around: (run: string) => string,
  units: readonly string[],
  largest?: number,
): ParserCase[] {
  return units.map((unit) => ({
    name: `${what} ${JSON.stringify(unit.slice(0, 32))}`,
    largest,
    prepare(bytes) {
      const input = Buffer.from(around(repeated(unit, bytes)));
      return () => read(input);
    },
  }));
}

function header(changes: (run: string) => Changes, what: string, ...units: string[]): ParserCase[] {
  return cases(`SIP ${what}`, parseMessage, (run) => requestText(undefined, changes(run)), units);
}

function trickle(input: Buffer): void {
  const ignore = (): void => undefined;
  const framer = new Framer(1 << 18, { message: ignore, ping: ignore, broken: ignore });
  for (let at = 0; at < input.length; at += 7) framer.push(input.subarray(at, at + 7));
}

function content(type: string, body: Buffer, encoding = "identity"): unknown {
  const headers = new Headers().add("Content-Type", type).add("Content-Encoding", encoding);
  return contentOf({ headers, body }, ["application/sdp"], 1 << 18);
}

function prefer(accept: string, parameters: string): unknown {
  const request = { method: "INVITE", headers: new Headers([["Accept-Contact", accept]]), body: Buffer.alloc(0) };
  const preferences = readPreferences(request, 1 << 18);
  return preferences instanceof Refusal || rank(preferences, [{ parameters }]);
}

function passOn(input: Buffer): unknown {
  const document = readPidf(input);
  return document.ok && writePidf(document.value);
}

const description = (input: Buffer): unknown => readSdp(input.toString());
const urn = (name: string): string => `xmlns="urn:ietf:params:xml:ns:${name}"`;

export const PARSERS: readonly ParserCase[] = [
  ...header((run) => ({ X: `a${run}b` }), "headers", "\r\nX#: y", "\r\n z", " ", "\r", "\r\nVia: SIP/2.0/UDP h"),
  ...header((run) => ({ Contact: `<sip:a@h>${run}` }), "Contact", ",<sip:#@h>", ";p#=v", ',"', ",<"),
  ...header((run) => ({ Via: `SIP/2.0/UDP h${run}!` }), "Via", " ", ";p#"),
  ...header((run) => ({ CSeq: `1${run}x y` }), "CSeq", " ", "1"),
  ...cases("SIP status line", parseMessage, (run) => `SIP/2.0 ${run}\r\n\r\n`, [" "]),
  ...cases("Stream in 7-byte pieces", trickle, (run) => requestText(undefined, { X: run }), ["a", "\r\nX: y"]),
  ...cases(
    "URI",
    (input) => parseAddress(String(input)),
    (run) => `<sip:a@h;x${run}>`,
    [";p#=v", "%41", "%"],
  ),
  ...cases(
    "URI comparison",
    (input) => sameUri(`${String(input)};a`, String(input)),
    (run) => `sip:h${run}`,
    [";p#"],
  ),
  ...cases(
    "Digest",
    (input) => parseDigest(String(input)),
    (run) => `Digest a="b"${run}`,
    [', p#="\\"v"'],
  ),
  ...cases(
    "Multipart",
    (input) => content("multipart/mixed;boundary=b", input),
    (run) => `${run}--b--\r\n`,
    ["--b\r\nContent-Type: a/b\r\n\r\nx\r\n", "--bb\r\n", "--b"],
  ),
  {
    name: "Inflating",
    prepare(bytes) {
      const body = deflateSync(repeated("a#", bytes));
      return () => content("application/sdp", body, "deflate");
    },
  },
  ...cases(
    "SDP",
    description,
    (run) => sdp("m=audio 9 RTP/AVP 0 96", `a=x${run}y`),
    [
      "\r\na=x#:y",
      "\r\na=rtpmap:96 x/8000",
      `\r\nm=audio 9 RTP/AVP 0\r\na=x:${"y".repeat(2000)}`,
      "\r\na=rtcp-fb:* x#",
      " ",
      "\r\n",
    ],
    60_000,
  ),
  ...cases("SDP formats", description, (run) => sdp(`m=audio 9 RTP/AVP${run}`), [" 96"], 60_000),
  ...cases("XML", readXml, (run) => `<a>${run}</a>`, [
    "<b/>",
    '<b c="d">e</b>',
    "&amp;",
    "<!--c-->",
    "x<![CDATA[y]]>",
    "<?p?>",
    "\n",
    "<b#/>",
  ]),
  ...cases("XML attributes", readXml, (run) => `<a${run}/>`, [' a#="v"', ' xmlns:p#="u"'], 3000),
  ...cases("XML tag", readXml, (run) => `<a b${run}/>`, [" ", "=", " c"], 16_000),
  ...cases("XML closing tag", readXml, (run) => `<a></a${run}>`, [" "], 16_000),
  ...cases("XML before the root", readXml, (run) => `${run}<a/>`, ["\n", "<?p?>"]),
  ...cases("XML instruction", readXml, (run) => `<?p${run}?><a/>`, [" ", ' a="b"', "a"]),
  ...cases("PIDF", passOn, pidf, [
    tuple("open", "", "t#"),
    tuple("open"),
    "<note>n#</note>",
    "<e:x#/>",
    '<dm:person id="p"/>',
  ]),
  ...cases("reginfo", readReginfo, (run) => `<reginfo ${urn("reginfo")} version="1" state="full">${run}</reginfo>`, [
    '<registration aor="sip:#@h" id="#" state="init"/>',
  ]),
  ...cases(
    "conference-info",
    readConferenceInfo,
    (run) =>
      `<conference-info ${urn("conference-info")} entity="sip:r@h" version="1"><users>${run}</users></conference-info>`,
    ['<user entity="sip:#@h"/>'],
  ),
  ...cases(
    "resource-lists",
    readResourceList,
    (run) => `<resource-lists ${urn("resource-lists")}><list>${run}</list></resource-lists>`,
    ['<entry uri="sip:#@h"/>'],
  ),
  ...cases(
    "Accept-Contact",
    (input) => prefer(String(input), ";audio"),
    (run) => `*${run}`,
    [";+t#"],
  ),
  ...cases(
    "Feature set",
    (input) => prefer('*;+t="a"', String(input)),
    (run) => `;+t="a${run}"`,
    [",v#"],
  ),
  ...cases(
    "CPL",
    readScript,
    (run) => `<cpl>${run}</cpl>`,
    ['<subaction id="s#"><reject status="busy"/></subaction>'],
    50_000,
  ),
  {
    name: "RTCP",
    largest: 60_000,
    prepare(bytes) {
      const packet = Buffer.concat(Array.from({ length: bytes / 16 }, (_, at) => writeNack(1, 2, [at])));
      return () => readRtcp(packet);
    },
  },
  ...cases("Log redaction", (input) => redactText(String(input)), String, ["://a:", "sip:a:"], 8000),
];
