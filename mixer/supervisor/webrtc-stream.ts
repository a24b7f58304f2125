import type { WebRtcEnd, WebRtcEvents, WebRtcSettings, WebRtcStream } from "../control.ts";
import type { StreamNotice } from "../process/protocol.ts";
import { type StreamOwner, SupervisedControls } from "./supervised.ts";

export interface WebRtcOpening {
  readonly id: number;
  readonly port: number;
  readonly local: WebRtcEnd;
  readonly audioSsrc: number;
}

/** The parent's record of a WebRTC transport. */
export class SupervisedWebRtcStream extends SupervisedControls implements WebRtcStream {
  readonly port: number;
  readonly local: WebRtcEnd;
  readonly audioSsrc: number;
  readonly #events: WebRtcEvents;

  constructor({ id, port, local, audioSsrc }: WebRtcOpening, events: WebRtcEvents, owner: StreamOwner) {
    super(id, events, owner);
    this.port = port;
    this.local = local;
    this.audioSsrc = audioSsrc;
    this.#events = events;
  }

  configure(settings: WebRtcSettings): void {
    void this.request({ type: "configure-webrtc", stream: this.id, settings });
  }

  /** Its keys died with the process. */
  async rebuild(): Promise<void> {
    this.fail("The media process ended");
  }

  override notice(notice: StreamNotice): void {
    if (notice.type === "source") this.#events.source(notice.kind, notice.ssrc);
    else super.notice(notice);
  }
}
