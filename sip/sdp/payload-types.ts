import type { SdpFormat } from "./description.ts";
import { sameSdpFormat, staticPayloadType } from "./formats.ts";

function range(first: number, last: number): readonly number[] {
  return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
}

/** The dynamic range, then the unassigned numbers that cannot be taken for RTCP (RFC 5761 §4). */
const ASSIGNABLE = [...range(96, 127), ...range(35, 63)];

/** What each payload number has meant on one stream, which it must go on meaning (RFC 3264 §8.3.2). */
export class PayloadTypes {
  /** Oldest first. */
  readonly #meanings = new Map<number, SdpFormat>();

  get meanings(): readonly SdpFormat[] {
    return [...this.#meanings.values()];
  }

  record(formats: readonly SdpFormat[]): void {
    for (const format of formats) {
      this.#meanings.delete(format.payloadType);
      this.#meanings.set(format.payloadType, format);
    }
  }

  /** Gives each format the number that it last had, or else the one that it asks for, or else a free one. */
  assign(formats: readonly SdpFormat[]): readonly SdpFormat[] {
    const assigned: SdpFormat[] = [];
    for (const format of formats) {
      const payloadType = this.#candidates(format).find((candidate) =>
        assigned.every((other) => other.payloadType !== candidate),
      );
      if (payloadType === undefined) continue;
      const numbered = { ...format, payloadType };
      assigned.push(numbered);
      this.record([numbered]);
    }
    return assigned;
  }

  #candidates(format: SdpFormat): readonly number[] {
    const known = this.meanings.findLast((meaning) => sameSdpFormat(meaning, format));
    if (known !== undefined) return [known.payloadType];
    const wished = staticPayloadType(format) ?? ASSIGNABLE.find((number) => number === format.payloadType);
    const free = [wished ?? [], ASSIGNABLE].flat().filter((number) => !this.#meanings.has(number));
    // A peer that has used up every number leaves no choice but to take back the one unused for longest.
    return free.length > 0 ? free : [...this.#meanings.keys()].filter((number) => ASSIGNABLE.includes(number));
  }
}
