import type { MediaStream, StreamEvents, StreamSettings, StreamStatistics } from "../control.ts";
import type { Command, OpenCommand, Reply, StreamNotice } from "../process/protocol.ts";
import type { Resumption } from "../rtp/transport.ts";

export const NO_STATISTICS: StreamStatistics = { packetsReceived: 0, packetsLost: 0, packetsSent: 0, jitterMs: 0 };

/** A stream of either sort, as its room sees it. */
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

/** The parent's record of a stream: all that a new process needs to take it over. */
export class SupervisedStream implements MediaStream, Supervised {
  readonly id: number;
  readonly port: number;
  readonly #opening: OpenCommand;
  readonly #events: StreamEvents;
  readonly #owner: StreamOwner;
  #settings: StreamSettings | undefined;
  #resumption: Resumption = { rollover: 0 };
  #statistics = NO_STATISTICS;
  #ssrc: number | undefined;
  #closed = false;

  constructor(opening: OpenCommand, events: StreamEvents, owner: StreamOwner) {
    this.id = opening.stream;
    this.port = opening.port;
    this.#opening = opening;
    this.#events = events;
    this.#owner = owner;
  }

  configure(settings: StreamSettings): void {
    if (this.#closed) return;
    this.#settings = settings;
    void this.#owner.request({ type: "configure", stream: this.id, settings });
  }

  sendDigit(digit: string): void {
    if (!this.#closed) void this.#owner.request({ type: "digit", stream: this.id, digit });
  }

  /** Counts start again in a new process. A closed stream gives the last figures that were asked for. */
  async statistics(): Promise<StreamStatistics> {
    const reply = this.#closed ? undefined : await this.#owner.request({ type: "statistics", stream: this.id });
    if (reply?.type === "statistics") this.#statistics = reply.statistics;
    return this.#statistics;
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#owner.closed(this, this.port);
  }

  fail(cause: string): void {
    if (this.#closed) return;
    this.close();
    this.#events.failed(cause);
  }

  /** Opens the stream again, on the same ports, in the room's new process. */
  async rebuild(): Promise<void> {
    const opened = this.#owner.request({ ...this.#opening, resumption: { ...this.#resumption, source: this.#ssrc } });
    if (this.#settings !== undefined) this.configure(this.#settings);
    const reply = await opened;
    if (reply?.type === "refused") this.fail(reply.cause);
  }

  notice(notice: StreamNotice): void {
    switch (notice.type) {
      case "source":
        if (notice.ssrc === this.#ssrc) return;
        this.#ssrc = notice.ssrc;
        return this.#events.source(notice.ssrc);
      case "digit":
        return this.#events.digit(notice.digit);
      case "silent":
        return this.#events.silent();
      case "failed":
        return this.fail(notice.cause);
      case "checkpoint":
        this.#resumption = notice.resumption;
    }
  }
}
