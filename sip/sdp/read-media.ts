import { failure, success, type Result } from "../result.ts";
import { readCrypto } from "./crypto.ts";
import type { SdpAttribute, SdpFormat, SdpMedia } from "./description.ts";
import { directionIn } from "./direction.ts";
import { staticFormat } from "./formats.ts";
import { addressIn, attributesIn, bandwidthIn, valueIn, type Section } from "./sections.ts";

const MAX_FORMATS = 128;
const MAX_FEEDBACK = 16;
/** RFC 4566 §9. */
const TOKEN = /^[\w!#$%&'*+.^`{|}~-]{1,64}$/;
const PROTOCOL = /^[\w./-]{1,64}$/;
const RTPMAP = /^([\w.+-]{1,32})\/([1-9]\d{0,6})(?:\/([1-9]\d?))?$/;
const PRINTABLE = /^[ -~]{1,1024}$/;
const MODELLED = new Set(["rtpmap", "fmtp", "rtcp-fb", "ptime", "maxptime", "rtcp", "rtcp-mux", "mid", "crypto"]);

interface SessionDefaults {
  readonly address: string | undefined;
  readonly bandwidth: number | undefined;
  readonly attributes: readonly SdpAttribute[];
}

export function readMedia(section: Section, session: SessionDefaults): Result<SdpMedia> {
  const [kind = "", ports = "", protocol = "", ...list] = (valueIn(section, "m") ?? "").split(/\s+/);
  if (!TOKEN.test(kind) || !PROTOCOL.test(protocol) || !list.every((format) => TOKEN.test(format))) {
    return failure("SDP has a malformed m= line");
  }
  const port = portAt(ports);
  if (port === undefined) return failure("SDP has an m= line whose port is not 0 to 65535");
  if (port !== 0 && list.length === 0) return failure("SDP has an m= line without a format");
  if (list.length > MAX_FORMATS) return failure(`SDP has an m= line with more than ${MAX_FORMATS} formats`);

  const own = addressIn(section);
  if (!own.ok) return own;
  const address = own.value ?? session.address;
  if (port !== 0 && address === undefined) return failure("SDP has a stream without a c= line");

  const attributes = attributesIn(section);
  const mid = valuesOf(attributes, "mid").find((value) => TOKEN.test(value));
  return success({
    kind: kind.toLowerCase(),
    port,
    protocol,
    ...readFormats(protocol, list, attributes),
    address,
    direction: directionIn(attributes) ?? directionIn(session.attributes) ?? "sendrecv",
    bandwidth: bandwidthIn(section) ?? session.bandwidth,
    packetTime: milliseconds(attributes, "ptime") ?? milliseconds(session.attributes, "ptime"),
    maxPacketTime: milliseconds(attributes, "maxptime") ?? milliseconds(session.attributes, "maxptime"),
    rtcpPort: valuesOf(attributes, "rtcp").map(portAt).find(Boolean),
    rtcpMux: attributes.some(({ name }) => name === "rtcp-mux"),
    mid,
    crypto: valuesOf(attributes, "crypto").flatMap((value) => readCrypto(value) ?? []),
    attributes: attributes.filter(
      (attribute) => !MODELLED.has(attribute.name) && directionIn([attribute]) === undefined,
    ),
  });
}

function readFormats(
  protocol: string,
  list: readonly string[],
  attributes: readonly SdpAttribute[],
): Pick<SdpMedia, "formats" | "otherFormats"> {
  const isRtp = protocol.toUpperCase().split("/").includes("RTP");
  const rtpmaps = byFormat(attributes, "rtpmap");
  const fmtps = byFormat(attributes, "fmtp");
  const feedbacks = byFormat(attributes, "rtcp-fb");
  const formats: SdpFormat[] = [];
  const otherFormats: string[] = [];
  for (const token of new Set(list)) {
    const format = isRtp ? encodingOf(token, rtpmaps.get(token)?.[0]) : undefined;
    if (format === undefined) {
      otherFormats.push(token);
      continue;
    }
    const feedback = [...(feedbacks.get(token) ?? []), ...(feedbacks.get("*") ?? [])];
    formats.push({
      ...format,
      parameters: fmtps.get(token)?.[0],
      feedback: feedback.length > 0 ? [...new Set(feedback)].slice(0, MAX_FEEDBACK) : undefined,
    });
  }
  return { formats, otherFormats };
}

function encodingOf(token: string, rtpmap = ""): SdpFormat | undefined {
  const payloadType = Number(token);
  if (!/^(?:0|[1-9]\d*)$/.test(token) || payloadType > 127) return undefined;
  const [, name, clockRate, channels] = RTPMAP.exec(rtpmap) ?? [];
  if (name === undefined) return staticFormat(payloadType);
  return { payloadType, name, clockRate: Number(clockRate), channels: channels ? Number(channels) : undefined };
}

/** The values of an attribute of the form `a=name:format value`. */
function byFormat(attributes: readonly SdpAttribute[], name: string): ReadonlyMap<string, readonly string[]> {
  const values = new Map<string, string[]>();
  for (const text of valuesOf(attributes, name)) {
    const [format = "", ...words] = text.split(/\s+/);
    const value = words.join(" ");
    const earlier = values.get(format) ?? [];
    if (PRINTABLE.test(value) && earlier.length < MAX_FEEDBACK) values.set(format, [...earlier, value]);
  }
  return values;
}

function valuesOf(attributes: readonly SdpAttribute[], name: string): readonly string[] {
  return attributes.flatMap((attribute) => (attribute.name === name ? (attribute.value ?? []) : []));
}

/** The port that opens the text, ahead of a count of ports (`m=`) or an address (`a=rtcp`). */
function portAt(text: string): number | undefined {
  const port = Number(/^(\d{1,5})(?:\/\d+$|\s|$)/.exec(text)?.[1]);
  return port <= 65_535 ? port : undefined;
}

function milliseconds(attributes: readonly SdpAttribute[], name: string): number | undefined {
  return valuesOf(attributes, name)
    .map((value) => (/^\d{1,5}(?:\.\d{1,3})?$/.test(value) ? Number(value) : 0))
    .find((value) => value > 0);
}
