import { isWebSocket, parseSipUri, readSdp, readWebRtcEnd, type Flow, type ParsedRequest } from "../../sip/index.ts";
import { isNearby, isTranslated } from "../addresses.ts";
import type { Binding } from "../binding.ts";
import { audioIn } from "./description.ts";

/** One end of a call, as far as it is known before the callee rings. */
export interface End {
  readonly flow: Flow;
  readonly behindNat: boolean;
}

/** Whether the description names no address but this one, which spares reading it in full. */
function namesOnly(address: string, sdp: string): boolean {
  const line = `c=IN IP4 ${address}\r\n`;
  for (let at = sdp.indexOf("c="); at >= 0; at = sdp.indexOf("c=", at + 1)) if (!sdp.startsWith(line, at)) return false;
  return true;
}

export function callsThroughNat({ via }: Pick<ParsedRequest, "via">, offer: string | undefined, flow: Flow): boolean {
  if (isTranslated(via.host, flow)) return true;
  return !namesOnly(flow.address, offer ?? "") && isTranslated(audioIn(offer)?.address, flow);
}

/** A phone that offers ICE and DTLS crosses a NAT by itself, and its encryption should stay from end to end. */
export function offersWebRtc(offer: string | undefined): boolean {
  const sdp = readSdp(offer ?? "");
  const first = sdp.ok ? sdp.value.media[0] : undefined;
  return sdp.ok && first !== undefined && /TLS\/RTP/i.test(first.protocol) && readWebRtcEnd(sdp.value, first).ok;
}

/** A phone may have mended its Contact, and then only its Via told. Nearby, that means just a second socket. */
export function registeredThroughNat({ uri, flow, needsKeepAlive, translatedVia }: Binding): boolean {
  if (translatedVia === true || isTranslated(parseSipUri(uri)?.host, flow)) return true;
  return needsKeepAlive === true && !isNearby(flow.address);
}

/**
 * Why two ends cannot exchange media directly. Two browsers have ICE. Two phones behind one public address are
 * anchored all the same: a carrier's NAT or a guest network may lie between them, and nothing that they send shows it.
 */
export function obstacleBetween(caller: End, callee: End): "browser" | "nat" | undefined {
  if (isWebSocket(caller.flow) !== isWebSocket(callee.flow)) return "browser";
  return !isWebSocket(caller.flow) && (caller.behindNat || callee.behindNat) ? "nat" : undefined;
}
