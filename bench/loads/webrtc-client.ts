// One WebRTC transport that carries VP8, by node-datachannel. Any server that speaks SDP can be its peer.
import { PeerConnection, type Track, Video } from "node-datachannel";
import type { Teardown } from "../teardown.ts";

export const VP8 = 96;
const TRANSPORT_LINES = /^a=(?:ice-ufrag|ice-pwd|fingerprint|setup|candidate):.*$/gm;

/** One video `m=` line. It sends only if it has an SSRC. */
export interface VideoLine {
  readonly mid: string;
  readonly direction: "sendrecv" | "sendonly" | "recvonly";
  readonly ssrc?: number;
}

function transportOf(sdp: string): string[] {
  return [...new Set(sdp.replaceAll("\r", "").match(TRANSPORT_LINES))];
}

function isCandidate(line: string): boolean {
  return line.startsWith("a=candidate");
}

function describe(transport: readonly string[], lines: readonly VideoLine[]): string {
  const media = lines.flatMap(({ mid, direction, ssrc }, index) => [
    `m=video 9 UDP/TLS/RTP/SAVPF ${VP8}`,
    "c=IN IP4 0.0.0.0",
    `a=mid:${mid}`,
    `a=${direction}`,
    "a=rtcp-mux",
    `a=rtpmap:${VP8} VP8/90000`,
    `a=rtcp-fb:${VP8} nack`,
    `a=rtcp-fb:${VP8} nack pli`,
    ...(ssrc === undefined ? [] : [`a=ssrc:${ssrc} cname:camera${ssrc}`]),
    ...transport.filter((line) => index === 0 || !isCandidate(line)),
  ]);
  const bundle = `a=group:BUNDLE ${lines.map(({ mid }) => mid).join(" ")}`;
  return ["v=0", "o=- 1 1 IN IP4 0.0.0.0", "s=-", "t=0 0", bundle, ...media, ""].join("\r\n");
}

/** The library is told of one track, whatever the server is told. It then hands over every packet of the bundle. */
export class WebRtcClient {
  readonly #peer: PeerConnection;
  readonly #track: Track;
  readonly #opened: Promise<void>;

  constructor(bindAddress: string, receive: (packet: Buffer) => void, teardown: Teardown) {
    this.#peer = new PeerConnection("", {
      iceServers: [],
      bindAddress,
      forceMediaTransport: true,
      disableAutoNegotiation: true,
    });
    const video = new Video("0", "SendRecv");
    video.addVP8Codec(VP8);
    this.#track = this.#peer.addTrack(video);
    this.#track.onMessage(receive);
    this.#opened = new Promise((resolve) => this.#track.onOpen(resolve));
    teardown.add(() => (this.#track.close(), this.#peer.close()));
  }

  /** Resolves once media can flow. */
  async offer(lines: readonly VideoLine[], exchange: (offer: string) => Promise<string>): Promise<void> {
    this.#meet(await exchange(await this.#describe("offer", lines)), "answer");
    await this.#opened;
  }

  /** Receives on every line. */
  async answer(offer: string, deliver: (answer: string) => Promise<unknown>): Promise<void> {
    this.#meet(offer, "offer");
    const mids = offer.match(/(?<=^a=mid:)\S+/gm) ?? [];
    const lines = mids.map((mid): VideoLine => ({ mid, direction: "recvonly" }));
    await deliver(await this.#describe("answer", lines));
    await this.#opened;
  }

  send(packet: Buffer): void {
    if (this.#track.isOpen()) this.#track.sendMessageBinary(packet);
  }

  #meet(sdp: string, type: "offer" | "answer"): void {
    this.#peer.setRemoteDescription(describe(transportOf(sdp), [{ mid: "0", direction: "sendrecv" }]), type);
  }

  async #describe(type: "offer" | "answer", lines: readonly VideoLine[]): Promise<string> {
    await new Promise<void>((resolve) => {
      this.#peer.onGatheringStateChange((state) => state === "complete" && resolve());
      this.#peer.setLocalDescription(type);
    });
    // A server that knew our candidates could start DTLS before the library had taken in its answer.
    const transport = transportOf(this.#peer.localDescription()?.sdp ?? "").filter((line) => !isCandidate(line));
    return describe(transport, lines);
  }
}
