import { randomBytes } from "node:crypto";
import type { MediaKind } from "../../mixer/index.ts";
import type { SdpFlow } from "../../sip/index.ts";

/** What ties one call's streams together in the mixer. */
export function newParty(): string {
  return randomBytes(8).toString("hex");
}

/** Of a call's audio, or of its video if it has none. Video that is only sent is a camera and no hold. */
export function isHold(kind: MediaKind, { sends, receives }: SdpFlow): boolean {
  return !receives && (kind === "audio" || !sends);
}
