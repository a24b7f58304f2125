import type { MediaRoom, Mixer, RoomMode } from "../../mixer/index.ts";
import { failure, success } from "../../sip/index.ts";
import { DeferredLeg, type LegSorts } from "./deferred-leg.ts";
import type { LegEvents, LegPurpose, MediaLeg } from "./leg.ts";
import { MixedCodec } from "./mixed-codec.ts";
import { RelayedCodec } from "./relayed-codec.ts";
import { RtpLeg, type LegRoom } from "./rtp-leg.ts";
import { SharedCodec } from "./shared-codec.ts";
import { SwitchedCodec } from "./switched-codec.ts";
import { VideoVote } from "./video-vote.ts";
import { WebRtcLeg } from "./webrtc-leg.ts";

/** The media of one room: its place in the mixer, and a leg for each call. */
export class RoomMedia {
  readonly #media: MediaRoom;
  readonly #sortsFor: (events: LegEvents) => LegSorts;
  readonly #legs = new Set<MediaLeg>();
  #closed = false;

  constructor(mixer: Mixer, mode: RoomMode, purpose: LegPurpose = "conference") {
    this.#media = mixer.openRoom(mode);
    this.#sortsFor = mode === "mix" ? mixingLegs(this.#media, purpose) : relayingLegs(this.#media);
  }

  /** A leg of a closed room is closed from the start. */
  openLeg(events: LegEvents): MediaLeg {
    const leg: MediaLeg = new DeferredLeg(this.#sortsFor(events), () => this.#legs.delete(leg));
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

function mixingLegs(media: MediaRoom, purpose: LegPurpose): (events: LegEvents) => LegSorts {
  const vote = new VideoVote();
  const room: LegRoom = {
    media,
    purpose,
    codecChoice: (kind, onOutdated) => (kind === "audio" ? new MixedCodec() : new SwitchedCodec(vote, onOutdated)),
  };
  return (events) => ({
    phone: () => new RtpLeg(room, events),
    browser: () => success(new WebRtcLeg(media, vote, events, purpose)),
  });
}

function relayingLegs(media: MediaRoom): (events: LegEvents) => LegSorts {
  const shared = { audio: new SharedCodec("audio"), video: new SharedCodec("video") };
  const room: LegRoom = {
    media,
    purpose: "conference",
    codecChoice: (kind, onOutdated) => new RelayedCodec(shared[kind], kind, onOutdated),
  };
  return (events) => ({
    phone: () => new RtpLeg(room, events),
    browser: () => failure("This is a relay room, which only phones can join; it takes no WebRTC or DTLS-SRTP"),
  });
}
