import { isDeepStrictEqual } from "node:util";
import type { MediaKind, MediaRoom, Standing, StreamSnapshot } from "../../mixer/index.ts";
import { failure, sdpDirection, SdpSession, success } from "../../sip/index.ts";
import type { Result, Sdp, SdpFlow, SdpMedia, SdpStreams } from "../../sip/index.ts";
import type { Admission, CodecChoice } from "./codec-choice.ts";
import type { SortedLeg } from "./deferred-leg.ts";
import type { LegControls } from "./leg-controls.ts";
import { type LegSnapshot, type NegotiationSnapshot, SNAPSHOT_VERSION } from "./leg-snapshot.ts";
import { LegStreams } from "./leg-streams.ts";
import {
  BOTH_WAYS,
  ENDED,
  type LegAddresses,
  type LegEvents,
  type LegPurpose,
  type NegotiatedLeg,
  type OfferOptions,
  type StreamCoding,
  type StreamDescription,
} from "./leg.ts";
import { plainAddress } from "./media-address.ts";
import { isHold, newParty, traffic } from "./party.ts";
import { demandsSrtp } from "./sdes.ts";
import { StreamNegotiation, type StreamTerms } from "./stream-negotiation.ts";

const KINDS: Record<LegPurpose, readonly MediaKind[]> = { conference: ["audio", "video"], call: ["audio"] };

/** What a leg needs of its room. */
export interface LegRoom {
  readonly media: MediaRoom;
  readonly purpose: LegPurpose;
  codecChoice(kind: MediaKind, admission: Admission, onOutdated: () => void): CodecChoice;
}

type PlacedMedia = Pick<StreamTerms, "kind" | "position" | "local">;

/** A leg on RTP or SDES-SRTP, with a port for each stream. */
export class RtpLeg implements SortedLeg {
  readonly #events: LegEvents;
  readonly #controls: LegControls;
  readonly #purpose: LegPurpose;
  readonly #session = new SdpSession();
  readonly #negotiations: readonly StreamNegotiation[];
  readonly #streams: LegStreams;
  /** The kinds in an offer that may yet be answered. */
  #offered: readonly MediaKind[] = [];
  #offeredWish = BOTH_WAYS;
  #wish = BOTH_WAYS;
  /** Set while the ports of a stored leg are being opened again. */
  #restoring: { readonly snapshot: LegSnapshot; readonly done: Promise<void> } | undefined;
  /** The peer accepted a stream that the room could no longer take, and has not been told. */
  #owesRemoval = false;
  #displaced = false;
  #renegotiationQueued = false;
  #announced: Pick<NegotiatedLeg, "streams" | "held"> = { streams: [], held: false };
  #closed = false;

  constructor(room: LegRoom, events: LegEvents, controls: LegControls, snapshot?: LegSnapshot) {
    this.#controls = controls;
    this.#events = events;
    this.#purpose = room.purpose;
    this.#negotiations = KINDS[room.purpose].map(
      (kind) =>
        new StreamNegotiation(
          kind,
          room.codecChoice(kind, controls, () => this.#queueRenegotiation()),
        ),
    );
    this.#streams = new LegStreams(
      room.media,
      {
        changed: () => this.#announce(),
        snapshotChanged: () => events.snapshotChanged?.(),
        digit: (digit) => events.digit(digit),
        silent: () => events.silent(),
        failed: (cause) => events.failed(cause),
      },
      controls,
      snapshot?.party ?? newParty(),
    );
    if (snapshot !== undefined) this.#restoring = { snapshot, done: this.#restore(snapshot) };
  }

  get streams(): readonly StreamDescription[] {
    return this.#terms.map(({ kind, position, flow, settings }) => ({
      id: String(position + 1),
      kind,
      ssrc: this.#streams.ssrc(kind) ?? this.#stored(kind)?.resumption.source,
      content: settings.video?.slides ? "slides" : undefined,
      direction: sdpDirection(flow),
    }));
  }

  get held(): boolean {
    const [first] = this.#terms;
    return first !== undefined && isHold(first.kind, first.flow);
  }

  get coding(): StreamCoding | undefined {
    const [first] = this.#terms;
    return first && { codec: first.codec.send.name, encryption: first.settings.srtp ? "sdes-srtp" : "none" };
  }

  get displaced(): boolean {
    return this.#displaced && !this.#closed;
  }

  /**
   * The keys move along, against RFC 4568 §7.1.4, since baresip 1.0 would not take up new ones. A restored stream sends
   * under new SSRCs, so its key stream is not that of a predecessor, even one that is still sending.
   */
  async resume(newAddress: string | undefined): Promise<void> {
    if (newAddress !== undefined) {
      this.#displaced = true;
      for (const negotiation of this.#negotiations) negotiation.relocate(plainAddress(newAddress));
    }
    await this.#restoring?.done;
  }

  check(text: string, addresses: LegAddresses): Result<unknown> {
    const offer = this.#session.readOffer(text);
    return offer.ok ? this.#termsFor(offer.value, this.#steady(addresses)) : offer;
  }

  async answer(text: string, addresses: LegAddresses, wish = BOTH_WAYS): Promise<Result<string>> {
    const offer = this.#session.readOffer(text);
    if (!offer.ok) return offer;
    const plain = this.#steady(addresses);
    return this.#withStreams(
      wish,
      () => this.#termsFor(offer.value, plain),
      (terms, streams) => {
        const answer = this.#session.writeAnswer(offer.value, streams, plain.local);
        this.#commit(terms, wish, false);
        return answer;
      },
    );
  }

  async offer(localAddress: string, { requireSrtp = false, wish = BOTH_WAYS }: OfferOptions = {}): Promise<string> {
    const address = this.#keyed?.keying.address ?? plainAddress(localAddress);
    const offer = await this.#withStreams(
      wish,
      () => success(this.#proposal(address, requireSrtp)),
      (proposal, streams) => {
        this.#offered = proposal.map(({ kind }) => kind);
        this.#offeredWish = wish;
        const text = this.#session.writeOffer(streams, address);
        if (this.#terms.length > 0) this.#events.snapshotChanged?.();
        return text;
      },
    );
    if (!offer.ok) throw new Error(offer.cause);
    return offer.value;
  }

  accept(text: string, addresses: LegAddresses): Result<void> {
    if (this.#closed) return failure(ENDED);
    const exchange = this.#session.readAnswer(text);
    if (!exchange.ok) return exchange;
    const { offer, answer } = exchange.value;
    const outcomes = this.#negotiations.map((negotiation) => {
      const position = offer.media.findIndex(({ kind, port }) => kind === negotiation.kind && port !== 0);
      const [offered, answered] = [offer.media[position], answer.media[position]];
      if (offered === undefined || answered === undefined || answered.port === 0) return undefined;
      return negotiation.accept(offered, answered, position, {
        ...plainAddresses(addresses),
        local: offered.address ?? plainAddress(addresses.local),
      });
    });
    const terms = combine(outcomes, "The answer rejects every stream");
    if (!terms.ok) return terms;
    this.#session.conclude(exchange.value);
    this.#commit(
      terms.value,
      this.#offeredWish,
      outcomes.some((outcome) => outcome?.ok === false),
    );
    return success(undefined);
  }

  standingChanged(before: Standing): void {
    for (const negotiation of before.admitted === this.#controls.admitted ? [] : this.#negotiations) {
      const outcome = negotiation.admissionChanged();
      if (outcome.ok) continue;
      const essential = negotiation.terms === this.#terms[0];
      negotiation.release();
      this.#owesRemoval = true;
      this.#closeUnusedStreams();
      if (essential) return this.#failSoon(outcome.cause);
      this.#queueRenegotiation();
      this.#announce();
    }
    if (this.#terms.length > 0) this.#events.snapshotChanged?.();
  }

  snapshot(): LegSnapshot | undefined {
    const session = this.#session.snapshot();
    const streams = this.#terms.flatMap((negotiation) => {
      const stream = this.#streams.snapshot(negotiation.kind) ?? this.#stored(negotiation.kind);
      return stream === undefined ? [] : [{ negotiation, stream }];
    });
    if (session === undefined || streams.length === 0) return undefined;
    const [{ party }, { standing }] = [this.#streams, this.#controls];
    return {
      version: SNAPSHOT_VERSION,
      party,
      standing,
      wish: this.#wish,
      owesRemoval: this.#owesRemoval,
      displaced: this.#displaced || undefined,
      session,
      streams,
    };
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const negotiation of this.#negotiations) negotiation.release();
    this.#streams.close();
  }

  get #terms(): readonly NegotiationSnapshot[] {
    return this.#negotiations.flatMap(({ terms }) => terms ?? []);
  }

  get #outdated(): boolean {
    return this.#owesRemoval || this.#displaced || this.#negotiations.some(({ outdated }) => outdated);
  }

  get #keyed(): NegotiationSnapshot | undefined {
    return this.#terms.find(({ keying }) => keying.protection !== undefined);
  }

  /**
   * A new address of ours needs a new key (RFC 4568 §7.1.4), which baresip 1.0 does not take up. So an SRTP call keeps
   * its address until the peer offers from another, whichever of our interfaces its signalling comes to.
   */
  #steady(addresses: LegAddresses): LegAddresses {
    const plain = plainAddresses(addresses);
    const keyed = this.#keyed;
    return keyed?.settings.signallingAddress === plain.remote ? { ...plain, local: keyed.keying.address } : plain;
  }

  #stored(kind: MediaKind): StreamSnapshot | undefined {
    return this.#restoring?.snapshot.streams.find(({ negotiation }) => negotiation.kind === kind)?.stream;
  }

  /** All but the opening of ports is done before this returns. */
  async #restore(snapshot: LegSnapshot): Promise<void> {
    try {
      if (snapshot.version !== SNAPSHOT_VERSION) throw new Error("another version of Moim stored it");
      this.#controls.setStanding(snapshot.standing);
      this.#session.restore(snapshot.session);
      this.#wish = snapshot.wish;
      this.#owesRemoval = snapshot.owesRemoval;
      this.#displaced = snapshot.displaced === true;
      for (const { negotiation } of snapshot.streams) {
        this.#negotiations.find(({ kind }) => kind === negotiation.kind)?.restore(negotiation);
      }
      await Promise.all(
        snapshot.streams.map(async ({ negotiation: { kind }, stream }) => {
          await this.#streams.open(kind, stream);
          this.#displaced ||= this.#streams.port(kind) !== stream.port;
        }),
      );
    } catch (error) {
      return this.#failSoon(
        `The call's media cannot be resumed: ${error instanceof Error ? error.message : String(error)}`,
      );
    }
    this.#restoring = undefined;
    if (!this.#closed) this.#apply();
  }

  /** Deferred, so that whoever made or changed the leg has finished doing so. */
  #failSoon(cause: string): void {
    if (this.#closed) return;
    this.close();
    queueMicrotask(() => this.#events.failed(cause));
  }

  #termsFor({ media }: Sdp, addresses: LegAddresses): Result<readonly StreamTerms[]> {
    const outcomes = this.#negotiations.map((negotiation) => negotiation.answer(media, addresses));
    return combine(outcomes, "The offer has no audio or video stream");
  }

  /** Every stream that the room has (RFC 6337 §5.2.5), except that an offer made to change a codec adds none. */
  #proposal(address: string, requireSrtp: boolean): readonly PlacedMedia[] {
    const lines = this.#session.media;
    const addsStreams = !this.#outdated;
    const protocol = requireSrtp || this.#terms.some(({ local }) => demandsSrtp(local)) ? "RTP/SAVP" : "RTP/AVP";
    let next = lines.length;
    return this.#negotiations
      .filter(
        (negotiation) => negotiation.terms !== undefined || (addsStreams && negotiation.volunteers(lines.length === 0)),
      )
      .map((negotiation) => {
        const { kind, terms } = negotiation;
        const position = terms?.position ?? lines.findIndex((line) => line.kind === kind);
        return { kind, position: position < 0 ? next++ : position, local: negotiation.offer(address, protocol) };
      });
  }

  /** The room can change while a port opens, so the plan is made afresh after each, and carried out with no wait. */
  async #withStreams<Plan extends PlacedMedia>(
    wish: SdpFlow,
    plan: () => Result<readonly Plan[]>,
    carryOut: (planned: readonly Plan[], streams: SdpStreams) => string,
  ): Promise<Result<string>> {
    if (this.#restoring !== undefined) await this.#restoring.done;
    try {
      while (!this.#closed) {
        const planned = plan();
        if (!planned.ok) return planned;
        const streams = new Map<number, SdpMedia>();
        for (const { kind, position, local } of planned.value) {
          const port = this.#streams.port(kind);
          if (port !== undefined) streams.set(position, { ...local, port, direction: sdpDirection(wish) });
        }
        const missing = planned.value.find(({ position }) => !streams.has(position));
        if (missing === undefined) return success(carryOut(planned.value, streams));
        await this.#streams.open(missing.kind);
      }
      return failure(ENDED);
    } finally {
      this.#closeUnusedStreams();
    }
  }

  #commit(agreed: readonly StreamTerms[], wish: SdpFlow, owesRemoval: boolean): void {
    this.#offered = [];
    this.#owesRemoval = owesRemoval;
    this.#displaced = false;
    for (const negotiation of this.#negotiations) {
      const terms = agreed.find(({ kind }) => kind === negotiation.kind);
      if (terms === undefined) negotiation.release();
      else terms.commit();
    }
    this.#wish = wish;
    this.#apply();
    this.#events.snapshotChanged?.();
  }

  #apply(): void {
    const { held } = this;
    for (const { kind, flow, settings } of this.#terms) {
      this.#streams.configure(kind, { ...settings, ...traffic(flow, this.#wish, held, this.#purpose) });
    }
    this.#closeUnusedStreams();
    this.#controls.skipUnplayable();
    if (this.#owesRemoval) this.#queueRenegotiation();
    this.#announce();
  }

  #closeUnusedStreams(): void {
    this.#streams.keepOnly([...this.#offered, ...this.#terms.map(({ kind }) => kind)]);
  }

  #announce(): void {
    const state = { streams: this.streams, held: this.held };
    if (isDeepStrictEqual(state, this.#announced)) return;
    this.#announced = state;
    this.#events.changed();
  }

  /** Deferred, so that nobody is asked for an offer in the middle of an exchange, nor twice for audio and video. */
  #queueRenegotiation(): void {
    if (this.#renegotiationQueued) return;
    this.#renegotiationQueued = true;
    queueMicrotask(() => {
      this.#renegotiationQueued = false;
      if (!this.#closed && this.#outdated) this.#events.renegotiate();
    });
  }
}

/** A call can do without video, but not without audio that the peer wanted. Outcomes are in the order of the kinds. */
function combine(
  outcomes: readonly (Result<StreamTerms> | undefined)[],
  causeIfNone: string,
): Result<readonly StreamTerms[]> {
  const first = outcomes.find((outcome) => outcome !== undefined);
  if (first === undefined) return failure(causeIfNone);
  return first.ok ? success(outcomes.flatMap((outcome) => (outcome?.ok ? [outcome.value] : []))) : first;
}

function plainAddresses({ local, remote }: LegAddresses): LegAddresses {
  return { local: plainAddress(local), remote: plainAddress(remote) };
}
