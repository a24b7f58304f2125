import { contentOf, readSdp, Refusal, SDP_TYPE, type Request, type SdpMedia } from "../../sip/index.ts";

/** Formats that carry no speech of their own, so that sharing one makes no call possible. */
const AUXILIARY = new Set(["telephone-event", "cn", "red", "rtx"]);

function audioCodecs(streams: readonly SdpMedia[]): readonly string[] {
  const codecs = new Set<string>();
  for (const { name, clockRate } of streams.flatMap(({ kind, formats }) => (kind === "audio" ? formats : []))) {
    if (!AUXILIARY.has(name.toLowerCase())) codecs.add(`${name.toLowerCase()}/${clockRate}`);
  }
  return [...codecs];
}

/**
 * The audio codecs that a device lists, each as `name/rate` in lower case, or nothing if this is not SDP.
 * Port 0 is how capabilities are described (RFC 3264 §9), so such streams count.
 */
export function codecsIn(sdp: string): readonly string[] | undefined {
  const description = readSdp(sdp);
  return description.ok ? audioCodecs(description.value.media) : undefined;
}

/** Nothing unless audio is offered. A body that we cannot read is the callee's to judge (RFC 3261 §16.3). */
export function offeredCodecs(
  request: Pick<Request, "headers" | "body">,
  maxBytes: number,
): readonly string[] | undefined {
  const content = contentOf(request, [SDP_TYPE], maxBytes);
  if (content === undefined || content instanceof Refusal) return undefined;
  const offer = readSdp(content.data.toString());
  const codecs = offer.ok ? audioCodecs(offer.value.media.filter(({ port }) => port !== 0)) : [];
  return codecs.length > 0 ? codecs : undefined;
}
