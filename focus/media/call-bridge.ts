import type { Mixer } from "../../mixer/index.ts";
import {
  mediaAddressFor,
  readSdp,
  Refusal,
  type Flow,
  type Result,
  type SdpFlow,
  type Transport,
} from "../../sip/index.ts";
import type { LegSnapshot } from "./leg-snapshot.ts";
import type { LegAddresses, LegEvents, MediaLeg } from "./leg.ts";
import { RoomMedia } from "./room-media.ts";
import { isWebRtc } from "./webrtc-terms.ts";

/** Not 503, which would tell a proxy upstream that the whole server is out of service (RFC 3261 §16.7). */
function unavailable(error: unknown): Refusal {
  return new Refusal(500, error instanceof Error ? error.message : String(error), [["Retry-After", "10"]]);
}

/** One party's leg of a bridge, in the terms of SIP. */
class BridgeLeg {
  readonly #leg: MediaLeg;
  readonly #transport: Transport;
  readonly #onClosed: () => void;

  constructor(leg: MediaLeg, transport: Transport, onClosed: () => void) {
    this.#leg = leg;
    this.#transport = transport;
    this.#onClosed = onClosed;
  }

  get heard(): boolean {
    return this.#leg.streams.some(({ ssrc }) => ssrc !== undefined);
  }

  /** A phone's port is taken now, by an offer that is never sent. A browser's would lapse while the callee rings. */
  async prepare(offer: string, flow: Flow): Promise<Refusal | undefined> {
    const checked = this.#leg.check(offer, this.#addresses(flow));
    if (!checked.ok) return new Refusal(488, checked.cause);
    const sdp = readSdp(offer);
    if (this.#leg.streams.length > 0 || (sdp.ok && isWebRtc(sdp.value))) return undefined;
    return this.#leg.offer(this.#addresses(flow).local).then(() => undefined, unavailable);
  }

  answer(offer: string, flow: Flow, wish: SdpFlow): Promise<string | Refusal> {
    return this.#leg
      .answer(offer, this.#addresses(flow), wish)
      .then((answer) => (answer.ok ? answer.value : new Refusal(488, answer.cause)), unavailable);
  }

  offer(flow: Flow, wish: SdpFlow, requireSrtp: boolean): Promise<string | Refusal> {
    return this.#leg.offer(this.#addresses(flow).local, { requireSrtp, wish }).catch(unavailable);
  }

  accept(answer: string, flow: Flow): Result<void> {
    return this.#leg.accept(answer, this.#addresses(flow));
  }

  snapshot(): LegSnapshot | undefined {
    return this.#leg.snapshot();
  }

  packetsReceived(): Promise<number> {
    return this.#leg.statistics().then(
      ({ packetsReceived }) => packetsReceived,
      () => 0,
    );
  }

  close(): void {
    this.#leg.close();
    this.#onClosed();
  }

  #addresses(flow: Flow): LegAddresses {
    return { local: mediaAddressFor(this.#transport, flow), remote: flow.address };
  }
}

/** The media of a call between two parties who cannot reach each other: a mixing room of their own, for audio. */
export class CallBridge {
  readonly #room: RoomMedia;
  readonly #legs = new Set<MediaLeg>();
  readonly #transport: Transport;

  constructor(mixer: Mixer, transport: Transport) {
    this.#room = new RoomMedia(mixer, "mix", "call");
    this.#transport = transport;
  }

  open(events: Pick<LegEvents, "silent" | "failed" | "snapshotChanged">, snapshot?: LegSnapshot): BridgeLeg {
    const ignored = (): void => undefined;
    const digit = (pressed: string): void => {
      for (const other of this.#legs) if (other !== leg) other.sendDigit(pressed);
    };
    const all = { ...events, changed: ignored, renegotiate: ignored, digit };
    const leg = snapshot === undefined ? this.#room.openLeg(all) : this.#room.restoreLeg(snapshot, all);
    this.#legs.add(leg);
    // Nobody tells the parties of a bridge about new ports.
    void leg.resume(undefined).then(() => (leg.displaced ? events.failed("The call's media has moved") : undefined));
    return new BridgeLeg(leg, this.#transport, () => this.#legs.delete(leg));
  }

  close(): void {
    this.#room.close();
  }
}
