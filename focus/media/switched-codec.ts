import { failure, sameSdpFormat, success, type Result, type SdpFormat } from "../../sip/index.ts";
import { findFormat, noSharedCodec, type Admission, type ChosenCodecs, type CodecChoice } from "./codec-choice.ts";
import type { CodecSnapshot } from "./leg-snapshot.ts";
import { echoed, SWITCHED_FEEDBACK } from "./video-feedback.ts";
import { switchable, SWITCHED_FORMATS, type VideoVote, type Voter } from "./video-vote.ts";

/** In a `mix` room a phone's video has one codec both ways: the room's if the phone has it, or else its own. */
export class SwitchedCodec implements CodecChoice, Voter {
  readonly packetizes = false;
  readonly switches = true;
  readonly #vote: VideoVote;
  readonly #admission: Admission;
  readonly #onOutdated: () => void;
  #capabilities: readonly SdpFormat[] = [];
  #current: SdpFormat | undefined;

  constructor(vote: VideoVote, admission: Admission, onOutdated: () => void) {
    this.#admission = admission;
    this.#vote = vote;
    this.#onOutdated = onOutdated;
  }

  get admitted(): boolean {
    return this.#admission.admitted;
  }

  get capabilities(): readonly SdpFormat[] {
    return this.#capabilities;
  }

  get outdated(): boolean {
    const [best] = this.#vote.rank(this, this.#capabilities);
    return best !== undefined && this.#current !== undefined && !sameSdpFormat(best, this.#current);
  }

  /** Later offers add no video, or a phone that has declined would ask its user again at each refresh. */
  volunteers(firstOffer: boolean): boolean {
    return firstOffer && this.#vote.inUse;
  }

  answer(offered: readonly SdpFormat[]): Result<ChosenCodecs> {
    const capabilities = switchable(offered);
    const [send] = this.#vote.rank(this, capabilities);
    if (send === undefined) return failure(noSharedCodec(SWITCHED_FORMATS));
    return success({ send, receive: [echoed(send)], commit: () => this.#commit(send, capabilities) });
  }

  /** A peer may send any codec that is offered, so only one whose capabilities are unknown gets a choice. */
  offer(): readonly SdpFormat[] {
    const [known] = this.#vote.rank(this, this.#capabilities);
    if (known !== undefined) return [echoed(known)];
    // One entry for each codec keeps an INVITE within a datagram. Mode 0, the last, is one that all H.264 phones have.
    const ranked = this.#vote.rank(this, SWITCHED_FORMATS.toReversed());
    return ranked
      .filter((format) => format === ranked.find(({ name }) => name === format.name))
      .map((format) => ({ ...format, feedback: SWITCHED_FEEDBACK }));
  }

  /** Phones send the first codec of their answer, and most decode no other. */
  accept(offered: readonly SdpFormat[], answered: readonly SdpFormat[]): Result<ChosenCodecs> {
    const agreed = answered.filter((format) => findFormat(offered, format));
    const [send] = agreed;
    if (send === undefined) return failure(noSharedCodec(SWITCHED_FORMATS));
    const capabilities = switchable([...agreed, ...this.#capabilities]);
    const receive = offered.filter((format) => findFormat(agreed, format));
    return success({ send, receive, commit: () => this.#commit(send, capabilities) });
  }

  restore({ send, capabilities }: CodecSnapshot): void {
    if (this.admitted) this.#vote.resume(send);
    this.#commit(send, capabilities);
  }

  admissionChanged(): Result<void> {
    this.#vote.count();
    return success(undefined);
  }

  release(): void {
    this.#capabilities = [];
    this.#current = undefined;
    this.#vote.withdraw(this);
  }

  follow(): void {
    if (this.outdated) this.#onOutdated();
  }

  #commit(current: SdpFormat, capabilities: readonly SdpFormat[]): void {
    this.#current = current;
    this.#capabilities = capabilities;
    this.#vote.cast(this, capabilities);
    this.follow();
  }
}
