import { bundledMids, extensionId, failure, readWebRtcEnd, sdpFlow, sdpFormatParameters } from "../../sip/index.ts";
import { sdpValues, success, usesDtls } from "../../sip/index.ts";
import type { Result, Sdp, SdpFlow, SdpFormat, SdpMedia, SdpWebRtcEnd } from "../../sip/index.ts";
import { noSharedCodec } from "./codec-choice.ts";
import { MixedCodec } from "./mixed-codec.ts";
import { answeredEvents } from "./telephone-event.ts";
import { switchable, SWITCHED_FORMATS } from "./video-vote.ts";

export const ABS_SEND_TIME = "http://www.webrtc.org/experiments/rtp-hdrext/abs-send-time";
/** What a WebRTC description has where ICE will supply a port. */
const DISCARD_PORT = 9;
const MAX_SLOTS = 9;

/** One of the peer's `m=` lines that we take. */
export interface Line {
  readonly position: number;
  readonly remote: SdpMedia;
  /** As the peer sees it. */
  readonly flow: SdpFlow;
}

export interface AudioTerms extends Line {
  readonly send: SdpFormat;
  readonly receive: readonly SdpFormat[];
}

export interface VideoTerms {
  /** The one line on which the peer may send. */
  readonly camera: Line;
  /** That one included. */
  readonly lines: readonly Line[];
  readonly codecs: readonly SdpFormat[];
  /** The `rtx` formats of those codecs. */
  readonly repairs: readonly SdpFormat[];
  readonly sendTimeExtension: number | undefined;
}

/** What we take of a browser's offer or answer. */
export interface WebRtcTerms {
  readonly end: SdpWebRtcEnd;
  readonly bundled: boolean;
  readonly audio: AudioTerms | undefined;
  readonly video: VideoTerms | undefined;
}

/** An offer with DTLS beside plain RTP or SDES is taken for a phone's, which needs less of it. */
export function isWebRtc(offer: Sdp): boolean {
  const lines = offer.media.filter(({ kind, port }) => port !== 0 && (kind === "audio" || kind === "video"));
  return lines.length > 0 && lines.every((media) => usesDtls(offer, media));
}

/**
 * Under ICE, ports and addresses mean nothing: 0.0.0.0 is no hold, and port 0 with `a=bundle-only` is no removal
 * (RFC 8843 §6). This takes them out of the way of the usual rules.
 */
export function withoutAddresses(sdp: Sdp): Sdp {
  const media = sdp.media.map((line) => {
    const live = line.port !== 0 || sdpValues(line.attributes, "bundle-only").length > 0;
    return { ...line, address: undefined, port: live ? DISCARD_PORT : 0 };
  });
  return { ...sdp, media };
}

export function withoutVideo(sdp: Sdp): Sdp {
  return { ...sdp, media: sdp.media.map((line) => (line.kind === "video" ? { ...line, port: 0 } : line)) };
}

export function readTerms(sdp: Sdp): Result<WebRtcTerms> {
  const usable = sdp.media
    .map((remote, position) => ({ remote, position, flow: sdpFlow(remote) }))
    .filter(({ remote }) => remote.port !== 0 && (remote.kind === "audio" || remote.kind === "video"));
  const first = usable.find(({ remote }) => remote.kind === "audio") ?? usable[0];
  if (first === undefined) return failure("The SDP has no audio or video stream");
  if (!usesDtls(sdp, first.remote)) return failure("A WebRTC call cannot change to another transport");
  if (/^TCP/i.test(first.remote.protocol)) return failure("WebRTC media needs UDP");
  if (sdpValues(sdp.attributes, "ice-lite").length > 0) return failure("ICE lite is not supported; use full ICE");

  // There is one transport, so without a bundle there is one stream. In one, the first line describes it (RFC 8843 §7.1.3).
  const mids = bundledMids(sdp);
  const bundled = mids.includes(first.remote.mid ?? "");
  const lines = bundled ? usable.filter(({ remote }) => mids.includes(remote.mid ?? "")) : [first];
  const tagged = (bundled ? sdp.media.find(({ mid }) => mid === mids[0]) : undefined) ?? first.remote;
  const end = readWebRtcEnd(sdp, tagged);
  if (!end.ok) return end;
  if (!tagged.rtcpMux && !first.remote.rtcpMux) return failure("WebRTC media needs a=rtcp-mux");

  const audio = first.remote.kind === "audio" ? audioTerms(first) : undefined;
  if (audio?.ok === false) return audio;
  const video = videoTerms(
    lines.filter(({ remote }) => remote.kind === "video"),
    audio?.value.receive ?? [],
  );
  if (audio === undefined && video === undefined) return failure(noSharedCodec(SWITCHED_FORMATS));
  return success({ end: end.value, bundled, audio: audio?.value, video });
}

function audioTerms(line: Line): Result<AudioTerms> {
  const codecs = new MixedCodec().answer(line.remote.formats);
  if (!codecs.ok) return codecs;
  const { send, receive } = codecs.value;
  return success({ ...line, send, receive: [...receive, ...answeredEvents(line.remote.formats, send)] });
}

/** A picture may go to any slot, so every line must have the codecs of the camera's, under the same numbers. */
function videoTerms(offered: readonly Line[], audio: readonly SdpFormat[]): VideoTerms | undefined {
  const camera = offered.find(({ flow }) => flow.sends) ?? offered[0];
  const formats = camera?.remote.formats.filter((format) => !hasNumber(audio, format)) ?? [];
  const codecs = switchable(formats);
  if (camera === undefined || codecs.length === 0) return undefined;
  const lines = offered
    .filter((line) => line !== camera && codecs.every((codec) => hasNumber(line.remote.formats, codec)))
    .slice(0, MAX_SLOTS - 1)
    .concat(camera)
    .sort((a, b) => a.position - b.position);
  const repairs = codecs
    .flatMap(({ payloadType }) => formats.find((format) => isRepairOf(payloadType, format)) ?? [])
    .filter((repair) => lines.every(({ remote }) => hasNumber(remote.formats, repair)));
  const extension = extensionId(camera.remote, ABS_SEND_TIME);
  const shared = lines.every(({ remote }) => extensionId(remote, ABS_SEND_TIME) === extension);
  return { camera, lines, codecs, repairs, sendTimeExtension: shared ? extension : undefined };
}

function hasNumber(formats: readonly SdpFormat[], { payloadType }: SdpFormat): boolean {
  return formats.some((format) => format.payloadType === payloadType);
}

/** RFC 4588 §8.1. */
function isRepairOf(payloadType: number, format: SdpFormat): boolean {
  return format.name.toLowerCase() === "rtx" && sdpFormatParameters(format).get("apt") === String(payloadType);
}
