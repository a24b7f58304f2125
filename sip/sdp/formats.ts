import type { SdpFormat } from "./description.ts";

/** RFC 3551 §6, tables 4 and 5. */
const STATIC_FORMATS: readonly SdpFormat[] = [
  { payloadType: 0, name: "PCMU", clockRate: 8000 },
  { payloadType: 3, name: "GSM", clockRate: 8000 },
  { payloadType: 4, name: "G723", clockRate: 8000 },
  { payloadType: 5, name: "DVI4", clockRate: 8000 },
  { payloadType: 6, name: "DVI4", clockRate: 16000 },
  { payloadType: 7, name: "LPC", clockRate: 8000 },
  { payloadType: 8, name: "PCMA", clockRate: 8000 },
  { payloadType: 9, name: "G722", clockRate: 8000 },
  { payloadType: 10, name: "L16", clockRate: 44100, channels: 2 },
  { payloadType: 11, name: "L16", clockRate: 44100 },
  { payloadType: 12, name: "QCELP", clockRate: 8000 },
  { payloadType: 13, name: "CN", clockRate: 8000 },
  { payloadType: 14, name: "MPA", clockRate: 90000 },
  { payloadType: 15, name: "G728", clockRate: 8000 },
  { payloadType: 16, name: "DVI4", clockRate: 11025 },
  { payloadType: 17, name: "DVI4", clockRate: 22050 },
  { payloadType: 18, name: "G729", clockRate: 8000 },
  { payloadType: 25, name: "CelB", clockRate: 90000 },
  { payloadType: 26, name: "JPEG", clockRate: 90000 },
  { payloadType: 28, name: "nv", clockRate: 90000 },
  { payloadType: 31, name: "H261", clockRate: 90000 },
  { payloadType: 32, name: "MPV", clockRate: 90000 },
  { payloadType: 33, name: "MP2T", clockRate: 90000 },
  { payloadType: 34, name: "H263", clockRate: 90000 },
];

const AMR_CONFIGURATION = { "octet-align": "0", crc: "0", "robust-sorting": "0", interleaving: "" };

/** The parameters that make a different format of one encoding (RFC 3264 §6.1), with their defaults. */
const CONFIGURATIONS = new Map<string, Readonly<Record<string, string>>>([
  ["amr", AMR_CONFIGURATION],
  ["amr-wb", AMR_CONFIGURATION],
  ["av1", { profile: "0" }],
  ["g7221", { bitrate: "" }],
  ["h264", { "packetization-mode": "0" }],
  ["h265", { "profile-id": "1" }],
  ["rtx", { apt: "" }],
  ["vp9", { "profile-id": "0" }],
]);

export function staticFormat(payloadType: number): SdpFormat | undefined {
  return STATIC_FORMATS.find((format) => format.payloadType === payloadType);
}

export function staticPayloadType(format: SdpFormat): number | undefined {
  return STATIC_FORMATS.find((assigned) => sameSdpFormat(assigned, format))?.payloadType;
}

/** The `name=value` pairs of a format's `a=fmtp`, under lower-case names. */
export function sdpFormatParameters({ parameters = "" }: SdpFormat): ReadonlyMap<string, string> {
  const pairs = new Map<string, string>();
  for (const pair of parameters.split(";")) {
    const equals = pair.indexOf("=");
    if (equals > 0) pairs.set(pair.slice(0, equals).trim().toLowerCase(), pair.slice(equals + 1).trim());
  }
  return pairs;
}

/** Whether what is sent as one can be read as the other. Payload numbers and letter case play no part. */
export function sameSdpFormat(a: SdpFormat, b: SdpFormat): boolean {
  return (
    a.clockRate === b.clockRate &&
    (a.channels ?? 1) === (b.channels ?? 1) &&
    a.name.toLowerCase() === b.name.toLowerCase() &&
    configurationOf(a) === configurationOf(b)
  );
}

function configurationOf(format: SdpFormat): string {
  const name = format.name.toLowerCase();
  const defaults = CONFIGURATIONS.get(name);
  if (defaults === undefined) return "";
  const parameters = sdpFormatParameters(format);
  const values = Object.entries(defaults).map(([parameter, fallback]) => parameters.get(parameter) ?? fallback);
  // Only profile_idc counts: the level is negotiable (RFC 6184 §8.2.2), and phones that set different constraint
  // flags on one profile decode each other.
  if (name === "h264") values.push((parameters.get("profile-level-id") ?? "42").slice(0, 2).toLowerCase());
  return values.join(";");
}
