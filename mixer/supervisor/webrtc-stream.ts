import type { StreamStatistics, WebRtcEnd, WebRtcEvents, WebRtcSettings, WebRtcStream } from "../control.ts";
import type { StreamNotice } from "../process/protocol.ts";
import { NO_STATISTICS, type StreamOwner, type Supervised } from "./stream.ts";

export interface WebRtcOpening {
  readonly id: number;
  readonly port: number;
  readonly local: WebRtcEnd;
  readonly audioSsrc: number;
}

/** The parent's record of a WebRTC transport. */
export class SupervisedWebRtcStream implements WebRtcStream, Supervised {
  readonly id: number;
  readonly port: number;
  readonly local: WebRtcEnd;
  readonly audioSsrc: number;
  readonly #events: WebRtcEvents;
  readonly #owner: StreamOwner;
  #statistics = NO_STATISTICS;
  #closed = false;

  constructor({ id, port, local, audioSsrc }: WebRtcOpening, events: WebRtcEvents, owner: StreamOwner) {
    this.id = id;
    this.port = port;
    this.local = local;
    this.audioSsrc = audioSsrc;
    this.#events = events;
    this.#owner = owner;
  }

  configure(settings: WebRtcSettings): void {
    if (!this.#closed) void this.#owner.request({ type: "configure-webrtc", stream: this.id, settings });
  }

  sendDigit(digit: string): void {
    if (!this.#closed) void this.#owner.request({ type: "digit", stream: this.id, digit });
  }

  async statistics(): Promise<StreamStatistics> {
    const reply = this.#closed ? undefined : await this.#owner.request({ type: "statistics", stream: this.id });
    if (reply?.type === "statistics") this.#statistics = reply.statistics;
    return this.#statistics;
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#owner.closed(this, undefined);
  }

  fail(cause: string): void {
    if (this.#closed) return;
    this.close();
    this.#events.failed(cause);
  }

  /** Its keys died with the process. */
  async rebuild(): Promise<void> {
    this.fail("The media process ended");
  }

  notice(notice: StreamNotice): void {
    if (notice.type === "source") this.#events.source(notice.kind, notice.ssrc);
    else if (notice.type === "digit") this.#events.digit(notice.digit);
    else if (notice.type === "silent") this.#events.silent();
    else if (notice.type === "failed") this.fail(notice.cause);
  }
}
