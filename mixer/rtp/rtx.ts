import type { PayloadFormat } from "../control.ts";
import type { RtpPacket } from "./packet.ts";

/** The original sequence number, which opens a retransmission's payload (RFC 4588 §4). */
export const RTX_HEADER_BYTES = 2;

/** The payload type that an `rtx` format repeats (RFC 4588 §8.1). Undefined for any other format. */
export function repairedPayloadType({ name, parameters = "" }: PayloadFormat): number | undefined {
  const apt = name.toLowerCase() === "rtx" ? /\bapt\s*=\s*(\d+)/i.exec(parameters)?.[1] : undefined;
  return apt === undefined ? undefined : Number(apt);
}

/** Undefined for one that holds only padding, as browsers send to probe for bandwidth. */
export function originalOf(retransmission: RtpPacket): RtpPacket | undefined {
  const { payload } = retransmission;
  if (payload.length < RTX_HEADER_BYTES) return undefined;
  return { ...retransmission, sequence: payload.readUInt16BE(0), payload: payload.subarray(RTX_HEADER_BYTES) };
}
