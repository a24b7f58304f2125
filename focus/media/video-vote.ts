import { sameSdpFormat, type SdpFormat } from "../../sip/index.ts";
import { type Admission, findFormat, withFirst } from "./codec-choice.ts";

const VP8: SdpFormat = { payloadType: 96, name: "VP8", clockRate: 90000 };

/** What a `mix` room can switch, best first. Of H.264 that is the Baseline profile, the one that all decoders have. */
export const SWITCHED_FORMATS: readonly SdpFormat[] = [
  VP8,
  { payloadType: 97, name: "H264", clockRate: 90000, parameters: "profile-level-id=42e01f;packetization-mode=1" },
  { payloadType: 98, name: "H264", clockRate: 90000, parameters: "profile-level-id=42e01f" },
];

/** A video stream that has completed an exchange. */
export interface Voter extends Admission {
  /** The room has moved to another codec. */
  follow(): void;
}

/** The codec that a `mix` room asks its cameras for: the one that most of them have. A tie changes nothing. */
export class VideoVote {
  readonly #ballots = new Map<Voter, readonly SdpFormat[]>();
  #current = VP8;

  /** Whether anyone in the room has video. */
  get inUse(): boolean {
    return this.#counted().length > 0;
  }

  /** The capabilities, led by the one that `voter` should send once it has voted with them. */
  rank(voter: Voter, capabilities: readonly SdpFormat[]): readonly SdpFormat[] {
    const others = this.#counted(voter);
    return withFirst(capabilities, this.#winner(voter.admitted ? [...others, capabilities] : others));
  }

  /** After a restart, the first to return says what the room was using, so that a tie still changes nothing. */
  resume(format: SdpFormat): void {
    if (!this.inUse) this.#current = findFormat(SWITCHED_FORMATS, format) ?? this.#current;
  }

  cast(voter: Voter, capabilities: readonly SdpFormat[]): void {
    this.#ballots.set(voter, capabilities);
    this.count();
  }

  withdraw(voter: Voter): void {
    if (this.#ballots.delete(voter)) this.count();
  }

  /** Also for when a voter has been admitted, or no longer is. */
  count(): void {
    const before = this.#current;
    this.#current = this.inUse ? this.#winner(this.#counted()) : VP8;
    if (!sameSdpFormat(before, this.#current)) for (const voter of this.#ballots.keys()) voter.follow();
  }

  #counted(except?: Voter): (readonly SdpFormat[])[] {
    return [...this.#ballots].flatMap(([voter, ballot]) => (voter.admitted && voter !== except ? [ballot] : []));
  }

  #winner(ballots: readonly (readonly SdpFormat[])[]): SdpFormat {
    const votes = (format: SdpFormat): number => ballots.filter((ballot) => findFormat(ballot, format)).length;
    return SWITCHED_FORMATS.reduce((best, format) => (votes(format) > votes(best) ? format : best), this.#current);
  }
}

/** The peer's entry for each codec that we can switch. Constrained Baseline is preferred, since phones decode no more. */
export function switchable(formats: readonly SdpFormat[]): readonly SdpFormat[] {
  const constrained = formats.filter(({ parameters = "" }) => /profile-level-id=42[ce]/i.test(parameters));
  return SWITCHED_FORMATS.flatMap((ours) => findFormat([...constrained, ...formats], ours) ?? []);
}
