import type { Leg, Member } from "../rtp/leg.ts";
import { allocate } from "./allocation.ts";
import { Picture } from "./picture.ts";
import { Viewer } from "./viewer.ts";

const CHOICE_INTERVAL_MS = 100;

/** What video needs to know of the room's sound. Participants go by the `party` of their legs. */
export interface Sound {
  /** Lowest for the current speaker, then for those who spoke before. The same for all who have not. */
  rank(party: string): number;
  /** The time, on a participant's own clock, of what the room is hearing from them now. */
  playout(party: string): number | undefined;
}

/** The video of a mixing room: pictures are chosen for each receiver and switched into its slots, never decoded. */
export class VideoRoom {
  readonly #sound: Sound;
  readonly #members = new Map<Picture, Viewer>();
  #chooseAt = 0;

  constructor(sound: Sound) {
    this.#sound = sound;
  }

  join(leg: Leg): Member {
    const picture = new Picture(leg, () => this.#sound.playout(leg.party));
    const viewer = new Viewer(leg);
    let heard = false;
    this.#members.set(picture, viewer);
    return {
      configure: (settings) => {
        picture.configure(settings);
        viewer.configure(settings);
        this.#chooseAt = 0;
      },
      identify: (ssrc) => (picture.identity = ssrc),
      rtp: (packet, format, now) => {
        const wasLive = picture.isLive(now);
        picture.receive(packet, format, now);
        if (!wasLive) this.#chooseAt = 0;
        // A phone opens its decoder along with its camera, which may be well after we began to send.
        if (!heard && !leg.webRtc) viewer.refresh();
        heard = true;
      },
      rtcp: (messages, now) => {
        picture.control(messages, now);
        viewer.control(messages, picture.queueMs, now);
      },
      moved: () => viewer.refresh(),
      leave: () => {
        this.#members.delete(picture);
        viewer.show([]);
        for (const watcher of picture.watchers) watcher.interrupt(picture);
        this.#chooseAt = 0;
      },
    };
  }

  tick(now: number): void {
    if (this.#members.size === 0) return;
    if (now >= this.#chooseAt) this.#choose(now);
    for (const [picture, viewer] of this.#members) {
      viewer.tick(now);
      picture.tick(now);
    }
  }

  #choose(now: number): void {
    this.#chooseAt = now + CHOICE_INTERVAL_MS;
    const bySpeech = [...this.#members.keys()]
      .filter((picture) => picture.isLive(now))
      .sort((a, b) => this.#sound.rank(a.leg.party) - this.#sound.rank(b.leg.party));
    const screensFirst = bySpeech.toSorted((a, b) => Number(b.slides) - Number(a.slides));
    const viewers = [...this.#members.values()];
    allocate(
      bySpeech,
      new Map(viewers.map((viewer) => [viewer, viewer.wanted(viewer.leg.webRtc ? screensFirst : bySpeech)])),
    );
  }
}
