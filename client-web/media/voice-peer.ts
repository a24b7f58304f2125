import { batch, computed, effect, signal, type ReadonlySignal } from "@preact/signals";
import { after } from "../platform/timers.ts";
import type { Negotiator } from "../signalling/description-handler.ts";
import { codecOf, codecOrder, ordered, type Codec } from "./codecs.ts";
import type { Input } from "./input.ts";
import { holds } from "./sdp.ts";

/** A STUN or TURN server that does not answer must not keep the call waiting. */
const GATHERING_MS = 2500;
/** Time to answer the browser's question about the microphone. */
const PERMISSION_MS = 10_000;

function until(condition: ReadonlySignal<boolean>, patienceMs: number): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const stops = [after(patienceMs, resolve), condition.subscribe((isSo) => isSo && resolve())];
  return promise.finally(() => stops.forEach((stop) => stop()));
}

/** The WebRTC connection of a one-to-one call, to another browser or to the mixer. */
export class VoicePeer implements Negotiator {
  readonly state = signal<RTCPeerConnectionState>("new");
  readonly sound = signal<MediaStreamTrack | undefined>(undefined);
  /** What we send in. */
  readonly codec = signal<Codec | undefined>(undefined);
  /** The microphone is cut off at once, whatever the other side makes of the next offer. */
  readonly isHolding = signal(false);
  readonly isHeld = signal(false);
  readonly #connection = new RTCPeerConnection();
  readonly #iceServers: Promise<readonly RTCIceServer[]>;
  readonly #microphone: Input;
  readonly #audio = signal<RTCRtpTransceiver | undefined>(undefined);
  readonly #hasGathered = signal(false);
  readonly #stopSending: () => void;
  #prepared: Promise<void> | undefined;
  #isTakingOffer = false;

  constructor(iceServers: Promise<readonly RTCIceServer[]>, microphone: Input) {
    const connection = this.#connection;
    this.#iceServers = iceServers;
    this.#microphone = microphone;
    connection.addEventListener("connectionstatechange", () => (this.state.value = connection.connectionState));
    connection.addEventListener("icegatheringstatechange", () => {
      this.#hasGathered.value = connection.iceGatheringState === "complete";
    });
    this.#stopSending = effect(() => {
      const track = this.isHolding.value ? undefined : microphone.track.value;
      this.#audio.value?.sender.replaceTrack(track ?? null).catch(console.warn);
    });
  }

  /** Whether the other side has yet to agree to a hold, or to its end. */
  get isOutdated(): boolean {
    return this.isHolding.peek() !== holds(this.#connection.currentLocalDescription?.sdp ?? "");
  }

  async offer(): Promise<string> {
    await (this.#prepared ??= this.#prepare());
    return this.#describe(this.#audio.peek() ?? this.#connection.addTransceiver("audio"));
  }

  async answer(offer: string): Promise<string> {
    await (this.#prepared ??= this.#prepare());
    this.#isTakingOffer = true;
    await this.#connection
      .setRemoteDescription({ type: "offer", sdp: offer })
      .finally(() => (this.#isTakingOffer = false));
    const audio = this.#connection.getTransceivers().find(({ receiver }) => receiver.track.kind === "audio");
    if (audio === undefined) throw new Error("The offer has no audio.");
    for (const other of this.#connection.getTransceivers()) if (other !== audio) other.direction = "inactive";
    const answer = await this.#describe(audio);
    this.#agreed(offer);
    return answer;
  }

  async takeAnswer(answer: string): Promise<void> {
    await this.#connection.setRemoteDescription({ type: "answer", sdp: answer });
    this.#agreed(answer);
  }

  async rollBack(): Promise<void> {
    // An offer that crosses ours undoes it already, and a second rollback would undo theirs.
    if (this.#isTakingOffer || this.#connection.signalingState !== "have-local-offer") return;
    await this.#connection.setLocalDescription({ type: "rollback" });
  }

  close(): void {
    this.#stopSending();
    this.#connection.close();
  }

  /** Until a page has the microphone, a browser hides its addresses behind names that only its own network resolves. */
  async #prepare(): Promise<void> {
    const { track, problem } = this.#microphone;
    const isSettled = computed(() => (track.value ?? problem.value) !== undefined);
    const [iceServers] = await Promise.all([this.#iceServers, until(isSettled, PERMISSION_MS)]);
    this.#connection.setConfiguration({ iceServers: [...iceServers] });
  }

  /** SIP trickles no candidates here, so the description waits for them. */
  async #describe(audio: RTCRtpTransceiver): Promise<string> {
    if (this.#audio.peek() === undefined) {
      const formats = RTCRtpReceiver.getCapabilities("audio")?.codecs ?? [];
      audio.setCodecPreferences(ordered(formats, codecOrder.peek()));
      this.#audio.value = audio;
    }
    audio.direction = this.isHolding.peek() ? "sendonly" : "sendrecv";
    await this.#connection.setLocalDescription();
    await until(this.#hasGathered, GATHERING_MS);
    this.#hasGathered.value = true;
    return this.#connection.localDescription?.sdp ?? "";
  }

  #agreed(theirs: string): void {
    const audio = this.#audio.peek();
    batch(() => {
      this.isHeld.value = holds(theirs);
      this.sound.value = audio?.receiver.track;
      this.codec.value = codecOf(audio?.sender.getParameters().codecs[0]?.mimeType) ?? this.codec.peek();
    });
  }
}
