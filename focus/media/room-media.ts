import type { MediaRoom, Mixer, RoomMode } from "../../mixer/index.ts";
import type { LegEvents, MediaLeg } from "./leg.ts";
import { MixedCodec } from "./mixed-codec.ts";
import { RelayedCodec } from "./relayed-codec.ts";
import { RtpLeg, type LegRoom } from "./rtp-leg.ts";
import { SharedCodec } from "./shared-codec.ts";

/** The media of one room: its place in the mixer, and a leg for each call. */
export class RoomMedia {
  readonly #media: MediaRoom;
  readonly #room: LegRoom;
  readonly #legs = new Set<MediaLeg>();
  #closed = false;

  constructor(mixer: Mixer, mode: RoomMode) {
    this.#media = mixer.openRoom(mode);
    this.#room = { ...codecRules(mode), media: this.#media, leave: (leg) => this.#legs.delete(leg) };
  }

  /** A leg of a closed room is closed from the start. */
  openLeg(events: LegEvents): MediaLeg {
    const leg = new RtpLeg(this.#room, events);
    this.#legs.add(leg);
    if (this.#closed) leg.close();
    return leg;
  }

  /** Closes its legs too. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const leg of this.#legs) leg.close();
    this.#media.close();
  }
}

function codecRules(mode: RoomMode): Pick<LegRoom, "kinds" | "codecChoice"> {
  if (mode === "mix") return { kinds: ["audio"], codecChoice: () => new MixedCodec() };
  const shared = { audio: new SharedCodec("audio"), video: new SharedCodec("video") };
  return {
    kinds: ["audio", "video"],
    codecChoice: (kind, onOutdated) => new RelayedCodec(shared[kind], kind, onOutdated),
  };
}
