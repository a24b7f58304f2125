import type { Catalogue } from "../codecs/catalogue.ts";
import type { PayloadFormat } from "../control.ts";
import { Feed } from "../mix/feed.ts";
import type { MixTap } from "../mix/room.ts";
import { FRAME_MS, SILENT_FRAME } from "./ogg-opus.ts";

const OPUS: PayloadFormat = { payloadType: 111, name: "opus", clockRate: 48000 };
/** This much is lost with a media process. */
const BATCH_MS = 200;

/** Encodes a room's mix for its recording, and hands it over in batches. It never touches the disk. */
export class RecordingTap implements MixTap {
  readonly #feed: Feed;
  readonly #deliver: (frames: readonly Uint8Array[]) => void;
  readonly #frames: Uint8Array[] = [];

  constructor(catalogue: Catalogue, deliver: (frames: readonly Uint8Array[]) => void) {
    const codec = catalogue(OPUS);
    if (codec === undefined) throw new Error("The catalogue lacks Opus");
    this.#feed = new Feed(codec, OPUS, FRAME_MS, 0);
    this.#deliver = deliver;
  }

  push(mix: Int32Array | undefined): void {
    this.#feed.push(mix);
    if (!this.#feed.complete) return;
    this.#frames.push(this.#feed.frame()?.payload ?? SILENT_FRAME);
    if (this.#frames.length * FRAME_MS >= BATCH_MS) this.#deliver(this.#frames.splice(0));
  }

  close(): void {
    this.#deliver(this.#frames.splice(0));
    this.#feed.close();
  }
}
