import { contentOf, readSdp, Refusal, SDP_FIELD, SDP_TYPE, sdpFlow, SdpSession, usesDtls } from "../../sip/index.ts";
import type { Request, SdpFlow, SdpMedia } from "../../sip/index.ts";

type Message = Pick<Request, "headers" | "body">;

export const BOTH_WAYS: SdpFlow = { sends: true, receives: true };

const BODY_HEADERS = ["content-type", "content-encoding", "content-disposition"];
const MAY_HOLD_SDP = /^\s*(?:multipart\s*\/|application\s*\/\s*sdp\b)/i;

export function sdpOf(message: Message, maxBytes: number): string | undefined {
  const content = contentOf(message, [SDP_TYPE], maxBytes);
  return content instanceof Refusal ? undefined : content?.data.toString();
}

/** A copy with this description as its whole body, or with no description. */
export function withSdp<Sent extends Message>(message: Sent, sdp: string | undefined): Sent {
  if (sdp === undefined && !MAY_HOLD_SDP.test(message.headers.get("content-type") ?? SDP_TYPE)) return message;
  const headers = message.headers.clone();
  for (const key of BODY_HEADERS) headers.remove(key);
  if (sdp !== undefined) headers.add(...SDP_FIELD);
  return { ...message, headers, body: Buffer.from(sdp ?? "") };
}

/** The first live audio stream. Under ICE, its address means nothing and is left out. */
export function audioIn(text: string | undefined): SdpMedia | undefined {
  const sdp = readSdp(text ?? "");
  if (!sdp.ok) return undefined;
  const audio = sdp.value.media.find(({ kind, port }) => kind === "audio" && port !== 0);
  return audio && usesDtls(sdp.value, audio) ? { ...audio, address: undefined } : audio;
}

/** What the author of a description does with audio. */
export function audioFlowIn(text: string): SdpFlow {
  const audio = audioIn(text);
  return audio === undefined ? { sends: false, receives: false } : sdpFlow(audio);
}

/** An offer must be answered even in a call that is about to end (RFC 3261 §13.2.2.4). */
export function rejectionOf(text: string | undefined, address: string): string | undefined {
  const offer = readSdp(text ?? "");
  return offer.ok ? new SdpSession().writeAnswer(offer.value, new Map(), address) : undefined;
}
