import { isIP } from "node:net";
import { staticPayloadType } from "../sdp/formats.ts";
import { SdpSession, type SdpDirection, type SdpFormat, type SdpMedia } from "../sdp/index.ts";
import type { Codec, LocalMedia } from "./call-contract.ts";

const FIRST_DYNAMIC = 96;
const MOST_CODECS = 32;

function checkCodecs(codecs: readonly Codec[]): void {
  if (codecs.length === 0 || codecs.length > MOST_CODECS) throw new RangeError(`Give from 1 to ${MOST_CODECS} codecs`);
  for (const { name, clockRate, channels = 1, parameters = "" } of codecs) {
    const counts = [clockRate, channels].every((count) => Number.isInteger(count) && count > 0);
    if (!/^[\w.+-]{1,32}$/.test(name) || !counts || !/^[ -~]*$/.test(parameters)) {
      throw new TypeError(`The codec ${name}/${clockRate} cannot be written in SDP`);
    }
  }
}

export function checkMedia({ address, port, codecs }: LocalMedia): void {
  if (isIP(address) === 0 || /^[0.:]+$/.test(address)) {
    throw new TypeError(`media.address must be an IP address that the peer can reach, not ${address}`);
  }
  if (!Number.isInteger(port) || port < 1 || port > 65535)
    throw new RangeError(`media.port must be from 1 to 65535, not ${port}`);
  checkCodecs(codecs);
}

export function formatsOf(codecs: readonly Codec[]): SdpFormat[] {
  return codecs.map(({ name, clockRate, channels, parameters }, index) => {
    const format = { payloadType: FIRST_DYNAMIC + index, name, clockRate, channels, parameters };
    return { ...format, payloadType: staticPayloadType(format) ?? format.payloadType };
  });
}

export function audioStream(port: number, formats: readonly SdpFormat[], direction: SdpDirection): SdpMedia {
  return { kind: "audio", protocol: "RTP/AVP", port, formats, direction };
}

/** A list of codecs that opens no stream: port 9 is the discard port. */
export function describeCodecs(codecs: readonly Codec[]): string {
  checkCodecs(codecs);
  return new SdpSession().writeOffer(new Map([[0, audioStream(9, formatsOf(codecs), "inactive")]]), "0.0.0.0");
}
