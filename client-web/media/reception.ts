import { signal } from "@preact/signals";
import { RecentSources, slotsBySource } from "./sources.ts";

const POLL_MS = 100;
/** Bridges the gaps between words. */
const SPEECH_HOLD_MS = 700;
/** A shared screen on which nothing moves sends about one frame a second. */
const PICTURE_HOLD_MS = 4000;

/** What the room sends us, and whose it is, by the CSRCs in its packets. */
export class Reception {
  readonly sound: MediaStreamTrack;
  /** By the SSRC of whose picture it is. */
  readonly pictures = signal<ReadonlyMap<string, MediaStreamTrack>>(new Map());
  readonly speaking = signal<ReadonlySet<string>>(new Set());
  readonly #audio: RTCRtpReceiver;
  readonly #voices = new RecentSources(SPEECH_HOLD_MS);
  readonly #slots: readonly { receiver: RTCRtpReceiver; sources: RecentSources }[];
  readonly #poll = setInterval(() => this.#read(performance.now()), POLL_MS);

  constructor(audio: RTCRtpReceiver, slots: readonly RTCRtpReceiver[]) {
    this.sound = audio.track;
    this.#audio = audio;
    this.#slots = slots.map((receiver) => ({ receiver, sources: new RecentSources(PICTURE_HOLD_MS) }));
  }

  stop(): void {
    clearInterval(this.#poll);
    this.pictures.value = new Map();
    this.speaking.value = new Set();
  }

  #read(now: number): void {
    const speaking = this.#voices.update(this.#audio.getContributingSources(), now);
    const spoke = this.speaking.peek();
    if (speaking.length !== spoke.size || speaking.some((source) => !spoke.has(source))) {
      this.speaking.value = new Set(speaking);
    }

    const pictures = slotsBySource(
      this.#slots.map(({ receiver, sources }) => {
        const [source] = sources.update(receiver.getContributingSources(), now);
        return { slot: receiver.track, source, at: source === undefined ? 0 : sources.lastSeen(source) };
      }),
    );
    const shown = this.pictures.peek();
    if (pictures.size !== shown.size || [...pictures].some(([source, track]) => shown.get(source) !== track)) {
      this.pictures.value = pictures;
    }
  }
}
