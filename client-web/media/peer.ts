import { effect, signal } from "@preact/signals";
import type { Negotiator } from "../signalling/description-handler.ts";
import type { Capture } from "./capture.ts";
import { Reception } from "./reception.ts";
import { declaring, type Sending } from "./sdp.ts";

const PICTURE_SLOTS = 9;
/** The server relays video and never transcodes it. */
const RELAYED_CODECS = ["video/vp8", "video/h264", "video/rtx"];
/** The first offer sets up both senders, whether or not they have anything to send yet. */
const EVERYTHING: Sending = { audio: true, video: "camera" };

/** One WebRTC connection to a room: our microphone and picture out, its mix and nine pictures in. */
export class Peer implements Negotiator {
  readonly state = signal<RTCPeerConnectionState>("new");
  readonly reception: Reception;
  readonly #connection: RTCPeerConnection;
  readonly #capture: Capture;
  readonly #stopSending: () => void;
  #declared = EVERYTHING;
  #hasOffered = false;

  constructor(iceServers: readonly RTCIceServer[], capture: Capture) {
    const connection = new RTCPeerConnection({ iceServers: [...iceServers], bundlePolicy: "max-bundle" });
    this.#connection = connection;
    this.#capture = capture;
    connection.addEventListener("connectionstatechange", () => (this.state.value = connection.connectionState));

    // One stream for both, so that receivers keep lips and voice together.
    const streams = [new MediaStream()];
    const audio = connection.addTransceiver("audio", { streams });
    const video = connection.addTransceiver("video", { streams });
    const others = Array.from({ length: PICTURE_SLOTS - 1 }, () =>
      connection.addTransceiver("video", { direction: "recvonly" }),
    );
    const slots = [video, ...others];
    const codecs = RTCRtpReceiver.getCapabilities("video")?.codecs ?? [];
    const relayed = RELAYED_CODECS.flatMap((type) => codecs.filter(({ mimeType }) => mimeType.toLowerCase() === type));
    for (const slot of slots) slot.setCodecPreferences(relayed);

    this.reception = new Reception(
      audio.receiver,
      slots.map(({ receiver }) => receiver),
    );
    this.#stopSending = effect(() => {
      audio.sender.replaceTrack(capture.microphone.track.value ?? null).catch(console.warn);
      video.sender.replaceTrack(capture.picture.value ?? null).catch(console.warn);
    });
  }

  /** Whether the room was last told something other than what we now send. */
  get isOutdated(): boolean {
    const { audio, video } = this.#capture.sending.peek();
    return audio !== this.#declared.audio || video !== this.#declared.video;
  }

  async offer(): Promise<string> {
    if (this.#hasOffered) this.#declared = this.#capture.sending.peek();
    this.#hasOffered = true;
    return this.#describe(await this.#connection.createOffer());
  }

  async answer(offer: string): Promise<string> {
    await this.#connection.setRemoteDescription({ type: "offer", sdp: offer });
    return this.#describe(await this.#connection.createAnswer());
  }

  takeAnswer(answer: string): Promise<void> {
    return this.#connection.setRemoteDescription({ type: "answer", sdp: answer });
  }

  async rollBack(): Promise<void> {
    if (this.#connection.signalingState !== "have-local-offer") return;
    await this.#connection.setLocalDescription({ type: "rollback" });
  }

  close(): void {
    this.#stopSending();
    this.reception.stop();
    this.#connection.close();
  }

  /** The server needs none of our candidates, so nothing waits for them. */
  async #describe(description: RTCSessionDescriptionInit): Promise<string> {
    await this.#connection.setLocalDescription(description);
    return declaring(description.sdp ?? "", this.#declared);
  }
}
