import { FULL_STANDING, type Sound, type Standing } from "../../mixer/index.ts";
import type { StreamControls, StreamStatistics } from "../../mixer/index.ts";

/** What has been asked of a leg, kept so that it holds for whichever of the mixer's streams the leg comes to have. */
export class LegControls {
  readonly #onPlayed: () => void;
  readonly #streams = new Set<StreamControls>();
  #audio: StreamControls | undefined;
  #standing = FULL_STANDING;
  #prompt: readonly Sound[] | undefined;

  constructor(onPlayed: () => void) {
    this.#onPlayed = onPlayed;
  }

  get standing(): Standing {
    return this.#standing;
  }

  get admitted(): boolean {
    return this.#standing.admitted;
  }

  /** For a stream that has not been configured yet. */
  attach(stream: StreamControls, carriesAudio: boolean): void {
    this.#streams.add(stream);
    if (this.#standing !== FULL_STANDING) stream.setStanding(this.#standing);
    if (!carriesAudio) return;
    this.#audio = stream;
    if (this.#prompt !== undefined) stream.play(this.#prompt);
  }

  detach(stream: StreamControls): void {
    this.#streams.delete(stream);
    if (stream === this.#audio) this.#audio = undefined;
  }

  setStanding({ admitted, muted }: Standing): void {
    this.#standing = { admitted, muted };
    for (const stream of this.#streams) stream.setStanding(this.#standing);
  }

  play(sounds: readonly Sound[]): void {
    this.#prompt = [...sounds];
    this.#audio?.play(this.#prompt);
  }

  stopPlaying(): void {
    this.#prompt = undefined;
    this.#audio?.stopPlaying();
  }

  played(): void {
    if (this.#prompt === undefined) return;
    this.#prompt = undefined;
    this.#onPlayed();
  }

  /** Ends a prompt that no stream could carry. Deferred, so that nobody hears of it in the middle of asking. */
  skipUnplayable(): void {
    const prompt = this.#prompt;
    if (prompt === undefined || this.#audio !== undefined) return;
    queueMicrotask(() => {
      if (this.#prompt === prompt) this.played();
    });
  }

  sendDigit(digit: string): void {
    this.#audio?.sendDigit(digit);
  }

  async statistics(): Promise<StreamStatistics> {
    const audioFirst = [...this.#streams].sort((a, b) => Number(b === this.#audio) - Number(a === this.#audio));
    const all = await Promise.all(audioFirst.map((stream) => stream.statistics()));
    const total = (count: keyof StreamStatistics): number => all.reduce((sum, each) => sum + each[count], 0);
    return {
      packetsReceived: total("packetsReceived"),
      packetsLost: total("packetsLost"),
      packetsSent: total("packetsSent"),
      jitterMs: all[0]?.jitterMs ?? 0,
    };
  }
}
