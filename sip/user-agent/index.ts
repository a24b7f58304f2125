// `moim/sip`: a SIP phone for programs. It does signalling and SDP, and leaves RTP to its user.
// This file is the package's public face, so every export here is a lasting promise.
import type { UserAgent as Phone, UserAgentOptions } from "./contract.ts";
import { startOnSockets } from "./start.ts";

export type UserAgent = Phone;

export const UserAgent: {
  /** Opens the sockets and finds the server. It does not register. */
  readonly start: (options: UserAgentOptions) => Promise<UserAgent>;
} = { start: startOnSockets };

export { SipError } from "./sip-error.ts";
export type { AgreedMedia, Call, CallEnd, CallOptions, Codec, LocalMedia, Transfer } from "./call-contract.ts";
export type {
  Capabilities,
  Message,
  Notification,
  RegisterOptions,
  SubscribeOptions,
  Subscription,
  UserAgentOptions,
} from "./contract.ts";
