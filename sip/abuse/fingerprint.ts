import type { ParsedRequest } from "../message/parser.ts";

/** 32 well-mixed bits that a request shares with its retransmissions and with the answer to its challenge. */
export function fingerprintOf({ callId }: ParsedRequest): number {
  let bits = 0x811c9dc5;
  for (let at = 0; at < callId.length; at++) bits = Math.imul(bits ^ callId.charCodeAt(at), 0x01000193);
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  return (bits ^ (bits >>> 13)) >>> 0;
}
