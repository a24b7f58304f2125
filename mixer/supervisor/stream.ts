import type { MediaStream, Resumption, StreamEvents, StreamSettings, StreamSnapshot } from "../control.ts";
import type { OpenCommand, StreamNotice } from "../process/protocol.ts";
import { type StreamOwner, SupervisedControls } from "./supervised.ts";

/** The parent's record of a stream: all that a new process needs to take it over. */
export class SupervisedStream extends SupervisedControls implements MediaStream {
  readonly port: number;
  readonly #opening: OpenCommand;
  readonly #events: StreamEvents;
  #settings: StreamSettings | undefined;
  #resumption: Resumption;

  constructor(opening: OpenCommand, events: StreamEvents, owner: StreamOwner) {
    super(opening.stream, events, owner, opening.port);
    this.port = opening.port;
    this.#opening = opening;
    this.#events = events;
    this.#resumption = opening.resumption ?? { rollover: 0 };
  }

  get snapshot(): StreamSnapshot {
    return { port: this.port, resumption: this.#resumption };
  }

  configure(settings: StreamSettings): void {
    this.#settings = settings;
    void this.request({ type: "configure", stream: this.id, settings });
  }

  /** Opens the stream again, on the same ports, in the room's new process. */
  async rebuild(): Promise<void> {
    const opened = this.request({ ...this.#opening, resumption: this.#resumption });
    this.restate();
    if (this.#settings !== undefined) this.configure(this.#settings);
    const reply = await opened;
    if (reply?.type === "refused") this.fail(reply.cause);
  }

  override notice(notice: StreamNotice): void {
    if (notice.type === "checkpoint") this.#learn({ ...notice.resumption, source: this.#resumption.source });
    else if (notice.type !== "source") super.notice(notice);
    else if (notice.ssrc !== this.#resumption.source) {
      this.#learn({ ...this.#resumption, source: notice.ssrc });
      this.#events.source(notice.ssrc);
    }
  }

  #learn(resumption: Resumption): void {
    this.#resumption = resumption;
    this.#events.snapshotChanged?.();
  }
}
