import { isWebSocket, Refusal, type SdpFlow } from "../../sip/index.ts";
import { audioFlowIn, BOTH_WAYS } from "./description.ts";
import type { Party } from "./party.ts";

/** The description to put in a message, if any, or why there can be none. */
export type Swapped = string | undefined | Refusal;

/**
 * The offer and answer of one request (RFC 6337 §2.2), carried out as two: one with its sender and one with its
 * receiver. Each is told the other's direction, which is how a hold gets across. A refused request changes neither.
 */
export class OfferAnswer {
  readonly sender: Party;
  readonly receiver: Party;
  /** The sender's. */
  readonly #offer: string | undefined;
  /** The request starts the call. */
  readonly #first: boolean;
  #requireSrtp = false;
  #ourOffer: string | undefined;
  /** The receiver's answer to our offer, or else its offer. */
  #received: string | undefined;
  /** What the sender gets in place of that. */
  #response: string | undefined;
  #ourAnswer: string | undefined;
  #final = false;

  constructor(sender: Party, receiver: Party, offer: string | undefined, first: boolean) {
    this.sender = sender;
    this.receiver = receiver;
    this.#offer = offer;
    this.#first = first;
  }

  /** The receiver makes the offer, so the ACK or PRACK must bring it an answer. */
  get delayed(): boolean {
    return this.#ourOffer === undefined;
  }

  /** Both ends have an answer, or one is on its way. */
  get complete(): boolean {
    return this.#response !== undefined && (!this.delayed || this.#ourAnswer !== undefined);
  }

  /** For the request. A browser always makes the first offer, so it is sent none. */
  async request(requireSrtp = false): Promise<Swapped> {
    const { sender, receiver } = this;
    if (this.#offer === undefined) {
      return this.#first && isWebSocket(sender.flow) ? new Refusal(488, "A browser must make the offer") : undefined;
    }
    const refusal = await sender.media.prepare(this.#offer, sender.flow);
    if (refusal !== undefined || (this.#first && isWebSocket(receiver.flow))) return refusal;
    this.#requireSrtp = requireSrtp;
    const offer = await receiver.media.offer(receiver.flow, audioFlowIn(this.#offer), requireSrtp);
    return offer instanceof Refusal ? offer : (this.#ourOffer = offer);
  }

  /** For a provisional response that has a description. An unreliable one can only preview an answer. */
  async progress(sdp: string, reliable: boolean): Promise<Swapped> {
    if (!reliable && (this.delayed || !this.#first)) return undefined;
    // Our answer cannot change in the 2xx, though a gateway's often does: it sends early media one way only.
    return (await this.#take(sdp)) ?? this.#respond(this.#first ? BOTH_WAYS : undefined);
  }

  /** For a 2xx. Any later one gets the same. */
  async success(sdp: string | undefined): Promise<Swapped> {
    if (this.#final) return this.#response;
    this.#final = true;
    if (sdp === undefined && this.#received === undefined) return new Refusal(488, "The other end sent no SDP");
    return (sdp === undefined ? undefined : await this.#take(sdp)) ?? this.#respond();
  }

  /** For the ACK or PRACK of a delayed offer. Any later one gets the same. */
  async acknowledgement(sdp: string | undefined): Promise<Swapped> {
    const { sender } = this;
    if (this.#ourAnswer !== undefined || this.#received === undefined) return this.#ourAnswer;
    return accept(sender, sdp ?? "") ?? (await this.#answerReceiver(this.#received, sender.audio)) ?? this.#ourAnswer;
  }

  /** The sender has a new side of the bridge, which has answered nothing yet. */
  forgetResponse(): void {
    this.#response = undefined;
  }

  async #take(sdp: string): Promise<Refusal | undefined> {
    const { receiver } = this;
    if (sdp === this.#received || (this.delayed && this.#received !== undefined)) return undefined;
    let refusal: Refusal | undefined;
    if (this.#offer === undefined) {
      refusal = await receiver.media.prepare(sdp, receiver.flow);
    } else if (this.delayed) {
      refusal = await this.#answerReceiver(sdp, audioFlowIn(this.#offer));
    } else {
      // Behind a forking proxy, one phone may send early media and another answer. Our offer then stands again.
      if (this.#received !== undefined) {
        await receiver.media.offer(receiver.flow, audioFlowIn(this.#offer), this.#requireSrtp);
      }
      refusal = accept(receiver, sdp);
    }
    if (refusal === undefined) this.#received = sdp;
    return refusal;
  }

  async #respond(wish = audioFlowIn(this.#received ?? "")): Promise<Swapped> {
    const { sender } = this;
    if (this.#response !== undefined) return this.#response;
    const response = await (this.#offer === undefined
      ? sender.media.offer(sender.flow, wish, false)
      : answer(sender, this.#offer, wish));
    return response instanceof Refusal ? response : (this.#response = response);
  }

  async #answerReceiver(offer: string, wish: SdpFlow): Promise<Refusal | undefined> {
    const ours = await answer(this.receiver, offer, wish);
    if (ours instanceof Refusal) return ours;
    this.#ourAnswer = ours;
    return undefined;
  }
}

async function answer(party: Party, offer: string, wish: SdpFlow): Promise<string | Refusal> {
  const ours = await party.media.answer(offer, party.flow, wish);
  if (!(ours instanceof Refusal)) party.audio = audioFlowIn(offer);
  return ours;
}

function accept(party: Party, sdp: string): Refusal | undefined {
  const accepted = party.media.accept(sdp, party.flow);
  if (!accepted.ok) return new Refusal(488, accepted.cause);
  party.audio = audioFlowIn(sdp);
  return undefined;
}
