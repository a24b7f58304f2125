import type { SdpAttribute, SdpDirection, SdpMedia } from "./description.ts";

const DIRECTIONS: readonly SdpDirection[] = ["sendrecv", "sendonly", "recvonly", "inactive"];
const UNSPECIFIED_ADDRESS = /^(?:0\.0\.0\.0|[0:]*:[0:]*)$/;

/** What the author of a description is willing to do on one stream. */
export interface SdpFlow {
  readonly sends: boolean;
  readonly receives: boolean;
}

export function directionIn(attributes: readonly SdpAttribute[]): SdpDirection | undefined {
  return attributes.map(({ name }) => DIRECTIONS.find((direction) => direction === name)).findLast(Boolean);
}

/** An address of all zeros is the older way to say "send me nothing" (RFC 3264 §8.4). */
export function sdpFlow({ direction, address = "", port }: SdpMedia): SdpFlow {
  const live = port !== 0 && direction !== "inactive";
  return {
    sends: live && direction !== "recvonly",
    receives: live && direction !== "sendonly" && !UNSPECIFIED_ADDRESS.test(address),
  };
}

export function sdpDirection({ sends, receives }: SdpFlow): SdpDirection {
  if (sends) return receives ? "sendrecv" : "sendonly";
  return receives ? "recvonly" : "inactive";
}

/** As much of what the answerer wishes as the offer allows (RFC 3264 §6.1). */
export function answeringDirection(offered: SdpMedia, wished: SdpMedia): SdpDirection {
  const offerer = sdpFlow(offered);
  const answerer = sdpFlow(wished);
  return sdpDirection({ sends: answerer.sends && offerer.receives, receives: answerer.receives && offerer.sends });
}
