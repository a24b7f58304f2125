import { MIXED_FORMATS } from "../../mixer/index.ts";
import { failure, success, type Result, type SdpFormat } from "../../sip/index.ts";
import { findFormat, noSharedCodec, withFirst, type ChosenCodecs, type CodecChoice } from "./codec-choice.ts";
import type { CodecSnapshot } from "./leg-snapshot.ts";

/** In a `mix` room each leg uses the peer's favourite among the codecs that the mixer has. */
export class MixedCodec implements CodecChoice {
  readonly outdated = false;
  readonly packetizes = true;
  #current: SdpFormat | undefined;

  answer(offered: readonly SdpFormat[]): Result<ChosenCodecs> {
    for (const send of offered) {
      const ours = findFormat(MIXED_FORMATS, send);
      if (ours !== undefined) return this.#chosen(send, [{ ...ours, payloadType: send.payloadType }]);
    }
    return failure(noSharedCodec(MIXED_FORMATS));
  }

  /** The codec in use leads, so that a mere refresh does not change it. */
  offer(): readonly SdpFormat[] {
    return withFirst(MIXED_FORMATS, this.#current);
  }

  accept(offered: readonly SdpFormat[], answered: readonly SdpFormat[]): Result<ChosenCodecs> {
    const codecs = offered.filter((format) => findFormat(MIXED_FORMATS, format) && findFormat(answered, format));
    const send = answered.find((format) => findFormat(codecs, format));
    return send === undefined ? failure(noSharedCodec(MIXED_FORMATS)) : this.#chosen(send, codecs);
  }

  restore({ send }: CodecSnapshot): void {
    this.#current = send;
  }

  release(): void {
    this.#current = undefined;
  }

  #chosen(send: SdpFormat, receive: readonly SdpFormat[]): Result<ChosenCodecs> {
    return success({
      send,
      receive,
      commit: () => {
        this.#current = send;
      },
    });
  }
}
