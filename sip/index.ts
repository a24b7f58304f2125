// SIP as a library: messages, SDP, XML bodies, digest, transports, transactions, dialogs and events.
// It knows nothing of accounts or rooms, and takes its clock, sockets and resolver from the caller.
export { failure, success, type Failure, type Result } from "./result.ts";
export * from "./documents/index.ts";
export * from "./sdp/index.ts";
