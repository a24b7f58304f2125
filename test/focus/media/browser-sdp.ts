import type { SdpDirection } from "../../../sip/index.ts";
import { wire } from "../../sip/sdp/offers.ts";

export const FINGERPRINT = `sha-256 ${Array(32).fill("C4").join(":")}`;

const H264 = "level-asymmetry-allowed=1;packetization-mode";
const VIDEO_FORMATS: [number, string, string?][] = [
  [96, "VP8"],
  [98, "VP9"],
  [102, "H264", `${H264}=1;profile-level-id=42001f`],
  [108, "H264", `${H264}=1;profile-level-id=42e01f`],
  [114, "H264", `${H264}=0;profile-level-id=42e01f`],
  [116, "H264", `${H264}=1;profile-level-id=4d001f`],
];

export interface BrowserSdp {
  readonly audio?: SdpDirection;
  readonly camera?: SdpDirection;
  readonly videoLines?: number;
  readonly codecs?: RegExp;
  /** Under the first video line. */
  readonly cameraLines?: readonly string[];
  readonly setup?: string;
}

/** A description laid out as Chromium's is under max-bundle, before it has gathered a candidate. */
export function browserSdp(options: BrowserSdp = {}) {
  const {
    audio = "sendrecv",
    camera = "sendrecv",
    videoLines = 9,
    codecs = /./,
    cameraLines = [],
    setup = "actpass",
  } = options;
  const transport = (mid: number) => [
    "c=IN IP4 0.0.0.0",
    "a=ice-ufrag:Ab+d",
    "a=ice-pwd:0123456789abcdefghijklmn",
    `a=fingerprint:${FINGERPRINT}`,
    `a=setup:${setup}`,
    `a=mid:${mid}`,
    "a=rtcp-mux",
  ];
  const formats = VIDEO_FORMATS.filter(([, name]) => codecs.test(name));
  const video = (line: number) => [
    `m=video 9 UDP/TLS/RTP/SAVPF ${formats.map(([number]) => `${number} ${number + 1}`).join(" ")}`,
    ...transport(line + 1),
    "a=extmap:2 http://www.webrtc.org/experiments/rtp-hdrext/abs-send-time",
    "a=extmap:4 urn:ietf:params:rtp-hdrext:sdes:mid",
    ...(line === 0 ? [`a=${camera}`, ...cameraLines] : ["a=recvonly"]),
    ...formats.flatMap(([number, name, parameters]) => [
      `a=rtpmap:${number} ${name}/90000`,
      ...["goog-remb", "transport-cc", "ccm fir", "nack", "nack pli"].map(
        (message) => `a=rtcp-fb:${number} ${message}`,
      ),
      ...(parameters ? [`a=fmtp:${number} ${parameters}`] : []),
      `a=rtpmap:${number + 1} rtx/90000`,
      `a=fmtp:${number + 1} apt=${number}`,
    ]),
  ];
  return wire(
    "v=0",
    "o=- 4611731400430051336 2 IN IP4 127.0.0.1",
    "s=-",
    "t=0 0",
    `a=group:BUNDLE ${Array.from({ length: videoLines + 1 }, (_, mid) => mid).join(" ")}`,
    "m=audio 9 UDP/TLS/RTP/SAVPF 111 0 110",
    ...transport(0),
    `a=${audio}`,
    "a=rtpmap:111 opus/48000/2",
    "a=fmtp:111 minptime=10;useinbandfec=1",
    "a=rtpmap:110 telephone-event/48000",
    ...Array.from({ length: videoLines }, (_, line) => video(line)).flat(),
  );
}
