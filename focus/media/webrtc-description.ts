import { randomInt } from "node:crypto";
import type { SlotSources, StreamSettings, WebRtcSettings, WebRtcStream } from "../../mixer/index.ts";
import type { SdpAttribute, SdpDirection, SdpFormat, SdpMedia, SdpStreams } from "../../sip/index.ts";
import { payloadFormat } from "./codec-choice.ts";
import { isTelephoneEvent } from "./telephone-event.ts";
import { echoed, keyframeRequestFor, videoSettingsFor } from "./video-feedback.ts";
import { ABS_SEND_TIME, type Line, type VideoTerms, type WebRtcTerms } from "./webrtc-terms.ts";

/** Of a host candidate with no rival (RFC 8445 §5.1.2.1). */
const HOST_PRIORITY = 2 ** 24 * 126 + 2 ** 8 * 65_535 + 255;
const PACKET_TIME = 20;
const MIX = "mix";

export interface Description {
  readonly streams: SdpStreams;
  /** Those of the session. */
  readonly attributes: readonly SdpAttribute[];
}

/** Our side of a WebRTC call, told to the browser in SDP and to the mixer in settings. */
export class WebRtcDescription {
  readonly #stream: WebRtcStream;
  readonly #cname: string;
  /** By the position of their lines. */
  readonly #slots = new Map<number, Required<SlotSources>>();

  constructor(stream: WebRtcStream, cname: string) {
    this.#stream = stream;
    this.#cname = cname;
  }

  /** `codecs` is led by the one that the browser is to send. */
  describe(
    role: "offer" | "answer",
    terms: WebRtcTerms,
    codecs: readonly SdpFormat[],
    address: string,
    audioDirection: SdpDirection,
  ): Description {
    const { audio, video, bundled } = terms;
    const { port, local, audioSsrc } = this.#stream;
    const streams = new Map<number, SdpMedia>();
    const add = ({ position, remote }: Line, media: Pick<SdpMedia, "formats" | "direction" | "attributes">): void => {
      // An offer leaves the DTLS role open, and the answer keeps it as it was (RFC 5763 §5).
      const attributes = [
        { name: "setup", value: role === "offer" ? "actpass" : local.setup },
        ...(media.attributes ?? []),
      ];
      const { kind, protocol, mid } = remote;
      streams.set(position, { kind, port, protocol, mid, rtcpMux: true, ...media, attributes });
    };
    if (audio !== undefined) {
      add(audio, {
        formats: audio.receive,
        direction: audioDirection,
        attributes: this.#source(MIX, MIX, [audioSsrc]),
      });
    }
    for (const line of video?.lines ?? []) {
      add(line, {
        formats: [...codecs.map(echoed), ...(video?.repairs ?? []).map(payloadFormat)],
        direction: line === video?.camera ? "sendrecv" : "sendonly",
        attributes: video && this.#videoAttributes(video, line, role === "offer" || line.flow.receives),
      });
    }

    const ordered = [...streams].sort(([a], [b]) => a - b);
    const candidate = { name: "candidate", value: `1 1 UDP ${HOST_PRIORITY} ${address} ${port} typ host` };
    for (const [position, media] of ordered.slice(0, 1)) {
      streams.set(position, {
        ...media,
        attributes: [candidate, { name: "end-of-candidates" }, ...(media.attributes ?? [])],
      });
    }
    const attributes = [
      ...(bundled ? [{ name: "group", value: ["BUNDLE", ...ordered.map(([, { mid }]) => mid)].join(" ") }] : []),
      { name: "ice-ufrag", value: local.iceUfrag },
      { name: "ice-pwd", value: local.icePwd },
      { name: "fingerprint", value: local.fingerprint },
    ];
    return { streams, attributes };
  }

  /** Puts a completed exchange into effect. A slot that goes out of use loses its SSRCs for good. */
  apply(
    { audio, video }: WebRtcTerms,
    sending: SdpFormat | undefined,
    held: boolean,
    audioTraffic: Pick<StreamSettings, "send" | "receive">,
  ): void {
    const slotted = video?.lines.filter(({ flow }) => flow.receives).map(({ position }) => position) ?? [];
    for (const position of this.#slots.keys()) if (!slotted.includes(position)) this.#slots.delete(position);
    const formats = [...(video?.codecs ?? []), ...(video?.repairs ?? [])].map(payloadFormat);
    const settings: WebRtcSettings = {
      audio: audio && {
        rtcpMux: true,
        packetTime: PACKET_TIME,
        sendFormats: [payloadFormat(audio.send)],
        receiveFormats: audio.receive.map(payloadFormat),
        eventFormat: audio.receive.filter(isTelephoneEvent).map(payloadFormat)[0],
        ...audioTraffic,
      },
      video: video &&
        sending && {
          rtcpMux: true,
          packetTime: PACKET_TIME,
          sendFormats: formats,
          receiveFormats: formats,
          send: slotted.length > 0 && !held,
          receive: video.camera.flow.sends && !held,
          keyframeRequest: keyframeRequestFor(sending),
          video: {
            ...videoSettingsFor(video.camera.remote, sending),
            slots: slotted.map((position) => this.#slotAt(position)),
            sendTimeExtension: video.sendTimeExtension,
          },
        },
    };
    this.#stream.configure(settings);
  }

  #videoAttributes(
    { lines, repairs, sendTimeExtension }: VideoTerms,
    { position }: Line,
    sends: boolean,
  ): SdpAttribute[] {
    const extensions =
      sendTimeExtension === undefined ? [] : [{ name: "extmap", value: `${sendTimeExtension} ${ABS_SEND_TIME}` }];
    if (!sends) return extensions;
    const { ssrc, rtxSsrc } = this.#slotAt(position);
    const name = `slot${position}`;
    // A browser matches sound to one picture of the same stream, which is of use only where there is no other.
    const stream = lines.length === 1 ? MIX : name;
    if (repairs.length === 0) return [...extensions, ...this.#source(stream, name, [ssrc])];
    const group = { name: "ssrc-group", value: `FID ${ssrc} ${rtxSsrc}` };
    return [...extensions, group, ...this.#source(stream, name, [ssrc, rtxSsrc])];
  }

  #source(stream: string, track: string, ssrcs: readonly number[]): SdpAttribute[] {
    return [
      { name: "msid", value: `${stream} ${track}-track` },
      ...ssrcs.map((ssrc) => ({ name: "ssrc", value: `${ssrc} cname:${this.#cname}` })),
    ];
  }

  #slotAt(position: number): Required<SlotSources> {
    const slot = this.#slots.get(position) ?? { ssrc: randomInt(1, 2 ** 32), rtxSsrc: randomInt(1, 2 ** 32) };
    this.#slots.set(position, slot);
    return slot;
  }
}
