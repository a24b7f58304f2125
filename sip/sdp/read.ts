import { failure, success, type Result } from "../result.ts";
import type { Sdp, SdpMedia, SdpOrigin } from "./description.ts";
import { directionIn } from "./direction.ts";
import { readMedia } from "./read-media.ts";
import { addressIn, attributesIn, bandwidthIn, isAddress, sectionsOf, valueIn } from "./sections.ts";

/**
 * Reads a description, leniently where phones are careless: line ends, spacing, order, a missing `s=` or `t=`.
 * An attribute that makes no sense is passed over (RFC 4566 §5.13). No cause quotes the text.
 */
export function readSdp(text: string): Result<Sdp> {
  const sections = sectionsOf(text);
  if (!sections.ok) return sections;
  const [session = [], ...streams] = sections.value;

  const origin = readOrigin(valueIn(session, "o") ?? "");
  if (origin === undefined) return failure("SDP has no valid o= line");
  const timing = (valueIn(session, "t") ?? "0 0").split(/\s+/).join(" ");
  if (!/^\d{1,20} \d{1,20}$/.test(timing)) return failure("SDP has a malformed t= line");
  const address = addressIn(session);
  if (!address.ok) return address;
  const attributes = attributesIn(session);
  const bandwidth = bandwidthIn(session);

  const media: SdpMedia[] = [];
  for (const section of streams) {
    const stream = readMedia(section, { address: address.value, bandwidth, attributes });
    if (!stream.ok) return stream;
    media.push(stream.value);
  }
  return success({
    origin,
    timing,
    attributes: attributes.filter((attribute) => directionIn([attribute]) === undefined),
    media,
  });
}

function readOrigin(value: string): SdpOrigin | undefined {
  // Counted from the end, because some phones leave the user name out or put a space in it.
  const fields = value.split(/\s+/);
  const [sessionId, version, , , address] = fields.slice(-5);
  if (sessionId === undefined || version === undefined || address === undefined) return undefined;
  // Nothing is sent to this address, so a careless one is let through, but not kept: it may be written in a c= line.
  const username = fields.slice(0, -5).join("_") || "-";
  return { username, sessionId, version, address: isAddress(address) ? address : "0.0.0.0" };
}
