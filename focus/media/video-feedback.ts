import type { StreamSettings, VideoSettings } from "../../mixer/index.ts";
import { sdpValues, type SdpFormat, type SdpMedia } from "../../sip/index.ts";
import { withoutSenderProperties } from "./format-limits.ts";

/** What a `mix` room both sends and acts on (RFC 4585 §4.2, RFC 5104 §7.1). */
export const SWITCHED_FEEDBACK: readonly string[] = ["nack", "nack pli", "ccm fir", "goog-remb"];

/** A peer's format as we give it back. */
export function echoed(format: SdpFormat): SdpFormat {
  const feedback = SWITCHED_FEEDBACK.filter((message) => format.feedback?.includes(message));
  return { ...withoutSenderProperties(format), feedback };
}

export function keyframeRequestFor({ feedback = [] }: SdpFormat): StreamSettings["keyframeRequest"] {
  return feedback.includes("ccm fir") && !feedback.includes("nack pli") ? "fir" : "pli";
}

/** `codec` is the one that the peer sends, as it described it. */
export function videoSettingsFor(remote: SdpMedia, { feedback = [] }: SdpFormat): VideoSettings {
  return {
    // RFC 4796 §5.
    slides: sdpValues(remote.attributes, "content").some((content) => content.split(/\s*,\s*/).includes("slides")),
    nack: feedback.includes("nack"),
    remb: feedback.includes("goog-remb"),
    maxBitrate: remote.bandwidth,
  };
}
