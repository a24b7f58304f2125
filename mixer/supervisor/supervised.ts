import type { Sound, Standing, StreamControls, StreamEvents, StreamStatistics } from "../control.ts";
import type { Command, NumberedPrompt, Reply, StreamNotice } from "../process/protocol.ts";

/** A stream of either sort, or a recording, as its room sees it. */
export interface Supervised {
  readonly id: number;
  notice(notice: StreamNotice): void;
  /** Its process has died, and the room has another. */
  rebuild(): Promise<void>;
  fail(cause: string): void;
  close(): void;
}

export interface StreamOwner {
  /** Goes to whichever process holds the room now. */
  request(command: Command): Promise<Reply | undefined>;
  /** `port` is one that was the stream's alone. */
  closed(stream: Supervised, port: number | undefined): void;
}

/** What the parent's records of phones' and browsers' streams have in common. */
export abstract class SupervisedControls implements StreamControls, Supervised {
  readonly id: number;
  readonly #events: Omit<StreamEvents, "source">;
  readonly #owner: StreamOwner;
  readonly #ownPort: number | undefined;
  #standing: Standing | undefined;
  #prompt: NumberedPrompt | undefined;
  #lastSerial = 0;
  #statistics: StreamStatistics = { packetsReceived: 0, packetsLost: 0, packetsSent: 0, jitterMs: 0 };
  #closed = false;

  constructor(id: number, events: Omit<StreamEvents, "source">, owner: StreamOwner, ownPort?: number) {
    this.id = id;
    this.#events = events;
    this.#owner = owner;
    this.#ownPort = ownPort;
  }

  abstract rebuild(): Promise<void>;

  setStanding(standing: Standing): void {
    this.#standing = standing;
    void this.request({ type: "standing", stream: this.id, standing });
  }

  play(sounds: readonly Sound[]): void {
    this.#prompt = { serial: ++this.#lastSerial, sounds };
    void this.request({ type: "play", stream: this.id, prompt: this.#prompt });
  }

  stopPlaying(): void {
    this.#prompt = undefined;
    void this.request({ type: "play", stream: this.id });
  }

  sendDigit(digit: string): void {
    void this.request({ type: "digit", stream: this.id, digit });
  }

  /** Counts start again in a new process. A closed stream gives the last figures that were asked for. */
  async statistics(): Promise<StreamStatistics> {
    const reply = await this.request({ type: "statistics", stream: this.id });
    if (reply?.type === "statistics") this.#statistics = reply.statistics;
    return this.#statistics;
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#owner.closed(this, this.#ownPort);
  }

  fail(cause: string): void {
    if (this.#closed) return;
    this.close();
    this.#events.failed(cause);
  }

  notice(notice: StreamNotice): void {
    if (notice.type === "digit") this.#events.digit(notice.digit);
    else if (notice.type === "silent") this.#events.silent();
    else if (notice.type === "failed") this.fail(notice.cause);
    else if (notice.type === "played" && notice.serial === this.#prompt?.serial) {
      this.#prompt = undefined;
      this.#events.played?.();
    }
  }

  protected async request(command: Command): Promise<Reply | undefined> {
    return this.#closed ? undefined : this.#owner.request(command);
  }

  /** Tells a new process the standing, and starts an unfinished prompt again. */
  protected restate(): void {
    if (this.#standing !== undefined) this.setStanding(this.#standing);
    if (this.#prompt !== undefined) this.play(this.#prompt.sounds);
  }
}
