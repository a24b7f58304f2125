import type { SdpFormat } from "../../sip/index.ts";

const NAME = "telephone-event";
/** The keys of a telephone (RFC 4733 §3.2). */
const KEYS = "0-15";
/** Some phones send under 101 whatever was agreed. */
const CUSTOMARY_PAYLOAD_TYPE = 101;

export function isTelephoneEvent({ name }: SdpFormat): boolean {
  return name.toLowerCase() === NAME;
}

/** Events share the clock of the audio (RFC 4733 §2.1), so each clock rate needs a format of its own. */
export function offeredEvents(codecs: readonly SdpFormat[]): readonly SdpFormat[] {
  return [...new Set([8000, ...codecs.map(({ clockRate }) => clockRate)])].map((clockRate) =>
    telephoneEvent(CUSTOMARY_PAYLOAD_TYPE, clockRate),
  );
}

/** baresip offers events at 8000 Hz alone and sends them beside Opus, so another clock is better than no keys. */
export function answeredEvents(offered: readonly SdpFormat[], codec: SdpFormat): readonly SdpFormat[] {
  const events = offered.filter(isTelephoneEvent);
  const event = events.find(({ clockRate }) => clockRate === codec.clockRate) ?? events[0];
  return event === undefined ? [] : [telephoneEvent(event.payloadType, event.clockRate)];
}

function telephoneEvent(payloadType: number, clockRate: number): SdpFormat {
  return { payloadType, name: NAME, clockRate, parameters: KEYS };
}
