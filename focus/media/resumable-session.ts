import { readSdp, SdpSession } from "../../sip/index.ts";
import type { Sdp, SdpAttribute, SdpExchange, SdpFormat, SdpMedia, SdpStreams } from "../../sip/index.ts";

const ORIGIN = /^(o=\S+ \S+ )(\d+)(.*)$/m;

export interface SessionSnapshot {
  /** The last description that we wrote. */
  readonly written: string;
  readonly agreed: readonly SdpMedia[];
  /** For each `m=` line, what each payload number has meant, oldest first. */
  readonly numbered: readonly (readonly SdpFormat[])[];
}

/** An SDP session that can be stored and taken up again, with its origin, version, lines and payload numbers. */
export class ResumableSession extends SdpSession {
  #written: string | undefined;
  #numbered: (readonly SdpFormat[])[] = [];

  snapshot(): SessionSnapshot | undefined {
    if (this.#written === undefined) return undefined;
    return { written: this.#written, agreed: this.media, numbered: [...this.#numbered] };
  }

  /** For a session that has done nothing yet. It learns the past by answering an offer that sums it up. */
  restore({ written, agreed, numbered }: SessionSnapshot): void {
    const last = readSdp(written);
    if (!last.ok) throw new Error(last.cause);
    const media = agreed.map((line, position): SdpMedia =>
      line.port ? { ...line, direction: "sendrecv", formats: numbered[position] ?? [] } : line,
    );
    this.writeAnswer({ ...last.value, media }, new Map(agreed.entries()), last.value.origin.address);
    this.#written = written;
  }

  override writeAnswer(
    offer: Sdp,
    accepted: SdpStreams,
    address: string,
    attributes?: readonly SdpAttribute[],
  ): string {
    const text = super.writeAnswer(offer, accepted, address, attributes);
    this.#note(offer.media);
    this.#note(this.media);
    return this.#continued(text);
  }

  override writeOffer(streams: SdpStreams, address: string, attributes?: readonly SdpAttribute[]): string {
    const text = super.writeOffer(streams, address, attributes);
    const offer = readSdp(text);
    if (offer.ok) this.#note(offer.value.media);
    return this.#continued(text);
  }

  override conclude(exchange: SdpExchange): void {
    super.conclude(exchange);
    this.#note(exchange.answer.media);
    this.#note(this.media);
  }

  #note(media: readonly SdpMedia[]): void {
    this.#numbered = media.map(({ port, formats }, position) => {
      const earlier = port === 0 ? [] : (this.#numbered[position] ?? []);
      return [
        ...earlier.filter((old) => formats.every(({ payloadType }) => payloadType !== old.payloadType)),
        ...formats,
      ];
    });
  }

  /** Under the origin of the last description, whose version rises by one if anything has changed (RFC 3264 §8). */
  #continued(text: string): string {
    const [, before = "", version = "", after = ""] = ORIGIN.exec(this.#written ?? text) ?? [];
    const numbered = (step: number): string => text.replace(ORIGIN, () => `${before}${Number(version) + step}${after}`);
    this.#written = numbered(this.#written === undefined || numbered(0) === this.#written ? 0 : 1);
    return this.#written;
  }
}
