import { sdpFormatParameters, type SdpFormat } from "../../sip/index.ts";

type Value = string | undefined;
/** The value of one `a=fmtp` parameter that suits two receivers. It is `own` wherever that already does. */
type Limit = (own: Value, other: Value) => Value;

/** A feature that is on unless someone says `no` (RFC 4856). */
const onUnlessRefused: Limit = (own, other) =>
  other?.toLowerCase() === "no" && own?.toLowerCase() !== "no" ? "no" : own;

/** iLBC uses 20 ms frames only when all ask for them (RFC 3952 §5). */
const ilbcMode: Limit = (own, other) => (own === "20" && other !== "20" ? "30" : own);

/** A ceiling that is absent when there is none (RFC 7741 §6.1). */
const ceiling: Limit = (own, other) => (Number(other) < Number(own ?? Infinity) ? other : own);

/** An allowance beyond the H.264 level, which is absent when there is none (RFC 6184 §8.1). */
const allowance: Limit = (own, other) => (own === undefined || other === undefined ? undefined : ceiling(own, other));

/** A picture size, whose value is the least interval between pictures (RFC 4629 §8.1.1). */
const pictureInterval: Limit = (own, other) => {
  if (own === undefined || other === undefined) return undefined;
  return Number(other) > Number(own) ? other : own;
};

/** The last octet of `profile-level-id`, which is level 1 when the parameter is absent (RFC 6184 §8.1). */
const h264Level: Limit = (own, other = "42000a") => {
  if (own === undefined) return own;
  const level = other.slice(4, 6);
  return Number.parseInt(level, 16) < Number.parseInt(own.slice(4, 6), 16) ? own.slice(0, 4) + level : own;
};

const VPX = { "max-fs": ceiling, "max-fr": ceiling };
/** QCIF is the size that every H.261 and H.263 decoder has, whether or not it says so. */
const PICTURE_SIZES: Readonly<Record<string, Limit>> = {
  SQCIF: pictureInterval,
  QCIF: (own, other) => pictureInterval(own, other ?? own),
  CIF: pictureInterval,
  CIF4: pictureInterval,
  CIF16: pictureInterval,
};

const LIMITS = new Map<string, Readonly<Record<string, Limit>>>([
  ["g723", { annexa: onUnlessRefused }],
  ["g729", { annexb: onUnlessRefused }],
  ["ilbc", { mode: ilbcMode }],
  ["h261", PICTURE_SIZES],
  ["h263", PICTURE_SIZES],
  ["h263-1998", PICTURE_SIZES],
  ["h263-2000", PICTURE_SIZES],
  ["h264", { "profile-level-id": h264Level, "max-fs": allowance, "max-mbps": allowance, "max-br": allowance }],
  ["vp8", VPX],
  ["vp9", VPX],
]);

/** What to ask of a sender so that all the receivers can decode it. The same object when it asks no more already. */
export function narrowed(format: SdpFormat, receivers: readonly SdpFormat[]): SdpFormat {
  const limits = LIMITS.get(format.name.toLowerCase());
  if (limits === undefined) return format;
  const own = sdpFormatParameters(format);
  const others = receivers.map(sdpFormatParameters);
  let result = format;
  for (const [name, limit] of Object.entries(limits)) {
    const key = name.toLowerCase();
    const value = others.reduce<Value>((least, other) => limit(least, other.get(key)), own.get(key));
    if (value !== own.get(key)) result = withParameter(result, name, value);
  }
  return result;
}

/** The `sprop-` parameters describe what their author sends, so they are not true of the room. */
export function withoutSenderProperties(format: SdpFormat): SdpFormat {
  return [...sdpFormatParameters(format).keys()]
    .filter((name) => name.startsWith("sprop-"))
    .reduce((rest, name) => withParameter(rest, name, undefined), format);
}

/** Keeps the order, which for picture sizes is one of preference. */
function withParameter(format: SdpFormat, name: string, value: Value): SdpFormat {
  const isNamed = (pair: string): boolean => pair.split("=")[0]?.trim().toLowerCase() === name.toLowerCase();
  const pairs = (format.parameters ?? "").split(";").map((pair) => pair.trim());
  const replacement = value === undefined ? "" : `${name}=${value}`;
  const edited = pairs.some(isNamed)
    ? pairs.map((pair) => (isNamed(pair) ? replacement : pair))
    : [...pairs, replacement];
  return { ...format, parameters: edited.filter(Boolean).join(";") || undefined };
}
