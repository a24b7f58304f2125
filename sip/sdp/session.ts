import { randomInt } from "node:crypto";
import { failure, success, type Result } from "../result.ts";
import type { Sdp, SdpAttribute, SdpFormat, SdpMedia } from "./description.ts";
import { answeringDirection } from "./direction.ts";
import { PayloadTypes } from "./payload-types.ts";
import { readSdp } from "./read.ts";
import { writeSdp } from "./write.ts";

/** Our live streams, each under the position of its `m=` line. */
export type SdpStreams = ReadonlyMap<number, SdpMedia>;

/** An answer, with one stream for each that we offered. */
export interface SdpExchange {
  readonly offer: Sdp;
  readonly answer: Sdp;
}

/** What it takes to go on with a session after a restart. Plain JSON. */
export interface SdpSessionSnapshot {
  /** The last description that we wrote. */
  readonly written: Sdp;
  readonly agreed: readonly SdpMedia[];
  /** For each `m=` line, what each payload number has meant, oldest first. */
  readonly numbered: readonly (readonly SdpFormat[])[];
}

/**
 * Our side of the offers and answers of one call (RFC 3264). The caller decides which streams and formats it wants;
 * this keeps the `m=` lines in place, the payload numbers stable and the `o=` line right. Reading changes nothing.
 */
export class SdpSession {
  /** Below 2^31, which is all that some phones can hold. */
  readonly #sessionId = String(randomInt(1, 2 ** 31));
  readonly #payloadTypes = new Map<number, PayloadTypes>();
  #agreed: readonly SdpMedia[] = [];
  #lastWritten: Sdp | undefined;
  #unanswered: Sdp | undefined;

  /** Our `m=` lines as of the last complete exchange, rejected ones included. */
  get media(): readonly SdpMedia[] {
    return this.#agreed;
  }

  /** Nothing until a description has been written. */
  snapshot(): SdpSessionSnapshot | undefined {
    const written = this.#lastWritten;
    const numbered = written?.media.map((_line, position) => this.#payloadTypes.get(position)?.meanings ?? []);
    return written && numbered && { written, agreed: this.#agreed, numbered };
  }

  /** For a session that has done nothing yet. */
  restore({ written, agreed, numbered }: SdpSessionSnapshot): void {
    this.#lastWritten = written;
    this.#agreed = agreed;
    for (const [position, formats] of numbered.entries()) this.#payloadTypesAt(position).record(formats);
  }

  readOffer(text: string): Result<Sdp> {
    const offer = readSdp(text);
    if (!offer.ok) return offer;
    // §8 forbids leaving out any line, but phones drop rejected ones from the end, which confuses nothing.
    const dropsStream = this.#agreed.slice(offer.value.media.length).some(({ port }) => port !== 0);
    return dropsStream ? failure("The offer has fewer m= lines than the session") : offer;
  }

  /** Completes an exchange (§6). Other streams are rejected, and directions are cut down to what the offer allows. */
  writeAnswer(offer: Sdp, accepted: SdpStreams, address: string, attributes: readonly SdpAttribute[] = []): string {
    const media = offer.media.map((offered, position) => {
      const stream = accepted.get(position);
      if (stream === undefined || offered.port === 0) return rejected(offered);
      this.#payloadTypesAt(position).record([...offered.formats, ...stream.formats]);
      return { ...stream, mid: offered.mid, direction: answeringDirection(offered, stream) };
    });
    this.#agree(media);
    return writeSdp(this.#describe(media, address, offer.timing, attributes));
  }

  /** Other lines of the session stay, with port 0 (§8). New streams take a rejected line or the next position. */
  writeOffer(streams: SdpStreams, address: string, attributes: readonly SdpAttribute[] = []): string {
    const media = this.#agreed.map(rejected);
    for (const [position, stream] of [...streams].sort(([a], [b]) => a - b)) {
      if (position > media.length) throw new RangeError(`No m= line comes before position ${position}`);
      const formats = this.#payloadTypesAt(position).assign(stream.formats);
      media[position] = { mid: media[position]?.mid, ...stream, formats };
    }
    this.#unanswered = this.#describe(media, address, this.#lastWritten?.timing ?? "0 0", attributes);
    return writeSdp(this.#unanswered);
  }

  readAnswer(text: string): Result<SdpExchange> {
    const offer = this.#unanswered;
    if (offer === undefined) return failure("No offer is waiting for an answer");
    const answer = readSdp(text);
    if (!answer.ok) return answer;
    if (answer.value.media.length > offer.media.length) return failure("The answer has more m= lines than the offer");

    const media = offer.media.map((offered, position) => {
      // Phones without video leave its line out instead of rejecting it.
      const answered = answer.value.media[position];
      return answered === undefined || offered.port === 0 || answered.port === 0 ? rejected(offered) : answered;
    });
    if (media.some(({ kind }, position) => kind !== offer.media[position]?.kind)) {
      return failure("The answer's m= lines are not in the order of the offer");
    }
    return success({ offer, answer: { ...answer.value, media } });
  }

  /** Completes the exchange that `readAnswer` gave. */
  conclude({ offer, answer }: SdpExchange): void {
    const media = offer.media.map((offered, position) => {
      const answered = answer.media[position];
      if (answered === undefined || answered.port === 0) return rejected(offered);
      this.#payloadTypesAt(position).record([...answered.formats, ...offered.formats]);
      return offered;
    });
    this.#agree(media);
  }

  #agree(media: readonly SdpMedia[]): void {
    this.#agreed = media;
    this.#unanswered = undefined;
    for (const position of this.#payloadTypes.keys()) {
      if (!media[position]?.port) this.#payloadTypes.delete(position);
    }
  }

  #payloadTypesAt(position: number): PayloadTypes {
    const payloadTypes = this.#payloadTypes.get(position) ?? new PayloadTypes();
    this.#payloadTypes.set(position, payloadTypes);
    return payloadTypes;
  }

  /** The origin stays as it first was, but for a version that rises by one with each change (§8). */
  #describe(streams: readonly SdpMedia[], address: string, timing: string, attributes: readonly SdpAttribute[]): Sdp {
    const last = this.#lastWritten;
    const origin = last?.origin ?? { username: "-", sessionId: this.#sessionId, version: "1", address };
    const media = streams.map((stream) => ({ ...stream, address }));
    const next: Sdp = { origin, timing, attributes, media };
    const changed = last !== undefined && writeSdp(next) !== writeSdp(last);
    this.#lastWritten = changed ? { ...next, origin: { ...origin, version: `${Number(origin.version) + 1}` } } : next;
    return this.#lastWritten;
  }
}

/** The format means nothing here, but the grammar wants one (RFC 3264 §6). */
function rejected({ kind, protocol, formats, otherFormats, mid }: SdpMedia): SdpMedia {
  const format = String(formats[0]?.payloadType ?? otherFormats?.[0] ?? 0);
  return { kind, port: 0, protocol, formats: [], otherFormats: [format], direction: "inactive", mid };
}
