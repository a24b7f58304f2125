import { randomBytes } from "node:crypto";
import type { MediaKind, StreamSettings } from "../../mixer/index.ts";
import type { SdpFlow } from "../../sip/index.ts";
import type { LegPurpose } from "./leg.ts";

/** What ties one call's streams together in the mixer. */
export function newParty(): string {
  return randomBytes(8).toString("hex");
}

/** Of a call's audio, or of its video if it has none. Video that is only sent is a camera and no hold. */
export function isHold(kind: MediaKind, { sends, receives }: SdpFlow): boolean {
  return !receives && (kind === "audio" || !sends);
}

/** Which ways the mixer runs a stream. What a holding phone sends is its music, which a conference must not hear. */
export function traffic(
  peer: SdpFlow,
  wish: SdpFlow,
  held: boolean,
  purpose: LegPurpose,
): Pick<StreamSettings, "send" | "receive"> {
  const open = !held || purpose === "call";
  return { send: open && peer.receives && wish.sends, receive: open && peer.sends && wish.receives };
}
