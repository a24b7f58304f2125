import type { Sdp, SdpAttribute, SdpCrypto, SdpFormat, SdpMedia } from "./description.ts";

/** No value can start a line of its own: control characters are written as spaces. */
export function writeSdp({ origin, timing, attributes, media }: Sdp): string {
  const address = media.find(({ port }) => port !== 0)?.address ?? origin.address;
  return [
    "v=0",
    `o=${origin.username} ${origin.sessionId} ${origin.version} ${connection(origin.address)}`,
    "s=-",
    `c=${connection(address)}`,
    `t=${timing}`,
    ...attributes.map(attributeLine),
    ...media.flatMap((stream) => mediaLines(stream, stream.address ?? origin.address, address)),
  ]
    .map((line) => `${line.replaceAll(/[\p{Cc}\u2028\u2029]/gu, " ")}\r\n`)
    .join("");
}

function connection(address: string): string {
  return `IN ${address.includes(":") ? "IP6" : "IP4"} ${address}`;
}

function mediaLines(media: SdpMedia, address: string, sessionAddress: string): readonly string[] {
  const list = [...media.formats.map(({ payloadType }) => payloadType), ...(media.otherFormats ?? [])];
  const line = `m=${media.kind} ${media.port} ${media.protocol} ${list.join(" ")}`;
  const mid = optionalLine("mid", media.mid);
  if (media.port === 0) return [line, ...mid];
  return [
    line,
    ...(address === sessionAddress ? [] : [`c=${connection(address)}`]),
    ...(media.bandwidth === undefined ? [] : [`b=TIAS:${media.bandwidth}`]),
    ...mid,
    ...media.formats.flatMap(formatLines),
    ...feedbackLines(media.formats),
    ...(media.crypto ?? []).map(cryptoLine),
    ...optionalLine("ptime", media.packetTime),
    ...optionalLine("maxptime", media.maxPacketTime),
    ...optionalLine("rtcp", media.rtcpPort),
    ...(media.rtcpMux ? ["a=rtcp-mux"] : []),
    ...(media.attributes ?? []).map(attributeLine),
    `a=${media.direction}`,
  ];
}

function formatLines({ payloadType, name, clockRate, channels, parameters }: SdpFormat): string[] {
  return [
    `a=rtpmap:${payloadType} ${name}/${clockRate}${channels === undefined ? "" : `/${channels}`}`,
    ...(parameters ? [`a=fmtp:${payloadType} ${parameters}`] : []),
  ];
}

/** Formats that all take the same feedback share its lines, which keeps an offer short. */
function feedbackLines(formats: readonly SdpFormat[]): readonly string[] {
  const shared = formats.length > 1 && new Set(formats.map(({ feedback = [] }) => feedback.join())).size === 1;
  return (shared ? formats.slice(0, 1) : formats).flatMap(({ payloadType, feedback = [] }) =>
    feedback.map((value) => `a=rtcp-fb:${shared ? "*" : payloadType} ${value}`),
  );
}

function cryptoLine({ tag, suite, keyParameters, sessionParameters = [] }: SdpCrypto): string {
  return `a=crypto:${[tag, suite, keyParameters, ...sessionParameters].join(" ")}`;
}

function optionalLine(name: string, value: string | number | undefined): readonly string[] {
  return value === undefined ? [] : [`a=${name}:${value}`];
}

function attributeLine({ name, value }: SdpAttribute): string {
  return value === undefined ? `a=${name}` : `a=${name}:${value}`;
}
