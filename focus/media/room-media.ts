import type { MediaRoom, Mixer, Recording, RecordingEvents, RoomMode, Sound } from "../../mixer/index.ts";
import { failure, success } from "../../sip/index.ts";
import { DeferredLeg, type LegSorts } from "./deferred-leg.ts";
import { LegControls } from "./leg-controls.ts";
import type { LegSnapshot } from "./leg-snapshot.ts";
import type { LegEvents, LegPurpose, MediaLeg } from "./leg.ts";
import { MixedCodec } from "./mixed-codec.ts";
import { RelayedCodec } from "./relayed-codec.ts";
import { RtpLeg, type LegRoom } from "./rtp-leg.ts";
import { SharedCodec } from "./shared-codec.ts";
import { SwitchedCodec } from "./switched-codec.ts";
import { VideoVote } from "./video-vote.ts";
import { WebRtcLeg } from "./webrtc-leg.ts";

type SortsFor = (events: LegEvents, controls: LegControls) => LegSorts;

/** The media of one room: its place in the mixer, and a leg for each call. */
export class RoomMedia {
  readonly #media: MediaRoom;
  readonly #sortsFor: SortsFor;
  readonly #legs = new Set<MediaLeg>();
  #closed = false;

  constructor(mixer: Mixer, mode: RoomMode, purpose: LegPurpose = "conference") {
    this.#media = mixer.openRoom(mode);
    this.#sortsFor = mode === "mix" ? mixingLegs(this.#media, purpose) : relayingLegs(this.#media);
  }

  /** A leg of a closed room is closed from the start. */
  openLeg(events: LegEvents): MediaLeg {
    return this.#open(events);
  }

  /**
   * Goes on with a phone's media after a restart, with the stored standing and, if they are free, on the same
   * ports. If it cannot, the leg reports `failed`. Restore a room's legs together, and before taking new calls.
   */
  restoreLeg(snapshot: LegSnapshot, events: LegEvents): MediaLeg {
    return this.#open(events, snapshot);
  }

  /** Plays to all who are admitted, and into the recording. */
  play(sound: Sound): void {
    if (!this.#closed) this.#media.play(sound);
  }

  /** Records the mix to Ogg Opus, after what the file holds already. Rejects with the cause if it cannot. */
  record(path: string, events: RecordingEvents): Promise<Recording> {
    return this.#media.record(path, events);
  }

  /** Closes its legs and stops its recording too. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const leg of this.#legs) leg.close();
    this.#media.close();
  }

  #open(events: LegEvents, snapshot?: LegSnapshot): MediaLeg {
    const controls = new LegControls(() => events.played?.());
    const leg: MediaLeg = new DeferredLeg(
      this.#sortsFor(events, controls),
      controls,
      () => this.#legs.delete(leg),
      snapshot,
    );
    this.#legs.add(leg);
    if (this.#closed) leg.close();
    return leg;
  }
}

function mixingLegs(media: MediaRoom, purpose: LegPurpose): SortsFor {
  const vote = new VideoVote();
  const room: LegRoom = {
    media,
    purpose,
    codecChoice: (kind, admission, onOutdated) =>
      kind === "audio" ? new MixedCodec() : new SwitchedCodec(vote, admission, onOutdated),
  };
  return (events, controls) => ({
    phone: (snapshot) => new RtpLeg(room, events, controls, snapshot),
    browser: () => success(new WebRtcLeg(media, vote, events, controls, purpose)),
  });
}

function relayingLegs(media: MediaRoom): SortsFor {
  const shared = { audio: new SharedCodec("audio"), video: new SharedCodec("video") };
  const room: LegRoom = {
    media,
    purpose: "conference",
    codecChoice: (kind, admission, onOutdated) => new RelayedCodec(shared[kind], kind, admission, onOutdated),
  };
  return (events, controls) => ({
    phone: (snapshot) => new RtpLeg(room, events, controls, snapshot),
    browser: () => failure("This is a relay room, which only phones can join; it takes no WebRTC or DTLS-SRTP"),
  });
}
