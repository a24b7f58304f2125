import type { LegSnapshot } from "../../../focus/media/leg-snapshot.ts";
import type { LegAddresses, LegEvents } from "../../../focus/media/leg.ts";
import { RoomMedia } from "../../../focus/media/room-media.ts";
import type { MediaKind, RoomMode } from "../../../mixer/index.ts";
import { writeSdp } from "../../../sip/index.ts";
import { valueOf } from "../../sip/sdp/outcomes.ts";
import { FakeMixer } from "../../support/fake-mixer.ts";

export const ADDRESSES: LegAddresses = { local: "192.0.2.1", remote: "198.51.100.7" };

/** A room on a fake mixer, whose legs note their events and remember their ports. */
export function room(mode: RoomMode) {
  const mixer = new FakeMixer();
  const media = new RoomMedia(mixer, mode);

  /** With a snapshot, as the store would give it back. */
  function caller(snapshot?: LegSnapshot) {
    const events: string[] = [];
    let stored: LegSnapshot | undefined;
    const listener: LegEvents = {
      played: () => events.push("played"),
      snapshotChanged: () => (stored = JSON.parse(JSON.stringify(leg.snapshot())) as LegSnapshot),
      changed: () => events.push("changed"),
      renegotiate: () => events.push("renegotiate"),
      digit: (digit) => events.push(`digit ${digit}`),
      silent: () => events.push("silent"),
      failed: (cause) => events.push(`failed ${cause}`),
    };
    const leg = snapshot ? media.restoreLeg(snapshot, listener) : media.openLeg(listener);
    let ours = snapshot ? writeSdp(snapshot.session.written) : "";
    const stream = (kind: MediaKind = "audio") =>
      mixer.streamAt(Number(new RegExp(`^m=${kind} ([1-9]\\d*)`, "m").exec(ours)?.[1]));
    return {
      leg,
      events,
      stream,
      stored: () => stored!,
      settings: (kind?: MediaKind) => stream(kind).settings,
      count: (event: string) => events.filter((name) => name === event).length,
      offers: async (offer: string, addresses = ADDRESSES) => (ours = valueOf(await leg.answer(offer, addresses))),
      isOffered: async (address = ADDRESSES.local) => (ours = await leg.offer(address)),
      answers: async (answer: string) => {
        valueOf(leg.accept(answer, ADDRESSES));
        await settled();
      },
    };
  }

  async function join(offer: string) {
    const joined = caller();
    const answer = await joined.offers(offer);
    return { ...joined, answer };
  }

  return { mixer, media, caller, join };
}

export function settled(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** The `m=` lines without their ports, except for a port of 0. */
export function mediaLines(description: string): string[] {
  return [...description.matchAll(/^m=(.*)$/gm)].map(([, line = ""]) => line.replace(/^(\w+) [1-9]\d*/, "$1"));
}
