// Session descriptions (RFC 4566) and the rules of offer and answer (RFC 3264).
// Which streams and codecs to take is the caller's choice.
export { sdpMasterKey } from "./crypto.ts";
export type { Sdp, SdpAttribute, SdpCrypto, SdpDirection, SdpFormat, SdpMedia, SdpOrigin } from "./description.ts";
export { sdpDirection, sdpFlow, type SdpFlow } from "./direction.ts";
export { sameSdpFormat, sdpFormatParameters } from "./formats.ts";
export { readSdp } from "./read.ts";
export { SdpSession, type SdpExchange, type SdpSessionSnapshot, type SdpStreams } from "./session.ts";
export { bundledMids, extensionId, readWebRtcEnd, sdpValues, usesDtls, type SdpWebRtcEnd } from "./webrtc.ts";
export { writeSdp } from "./write.ts";
