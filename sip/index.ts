// SIP as a library: messages, SDP, XML bodies, digest, transports, transactions, dialogs and events.
// It knows nothing of accounts or rooms, and takes its clock, sockets and resolver from the caller.
export { pause, systemClock, type Clock, type Timer } from "./clock.ts";
export { detached } from "./detached.ts";
export { Domain } from "./domain.ts";
export { committed, Turns, type RecordStore, type StoredRecord } from "./durable.ts";
export { Endpoint, type EndpointOptions, type EndpointUser } from "./endpoint.ts";
export { failure, success, type Failure, type Result } from "./result.ts";
export { SetIndex } from "./set-index.ts";
export { randomToken } from "./token.ts";
export { Transients } from "./transients.ts";

export { formatAddress, parseAddress, tagOf, type Address } from "./message/address.ts";
export { contentOf } from "./message/content.ts";
export { grantExpiry, requestedExpiry, secondsUntil, type ExpiryLimits } from "./message/expiry.ts";
export { refuseUnsupported } from "./message/extensions.ts";
export { formatParameters, isToken, parseParameterized, parseSeconds, unquote } from "./message/grammar.ts";
export { parsePairs, parseParameters, splitOutside } from "./message/grammar.ts";
export { Headers, type Field } from "./message/headers.ts";
export { isSuccess, sequenceOf, type Request, type Response } from "./message/message.ts";
export { joinMultipart, splitMultipart, type Part } from "./message/multipart.ts";
export { parseMessage, type Parsed, type ParsedRequest, type ParsedResponse } from "./message/parser.ts";
export { recipientListOf, type ListLimits, type RecipientList } from "./message/recipient-list.ts";
export { NOT_STORED, reasonOf, Refusal } from "./message/response.ts";
export { formatHostPort, parseSipUri, sameUri, withoutHeaders, type SipUri } from "./message/uri.ts";

export { isSecure, isWebSocket, mediaAddressFor, uriOfLocalEnd } from "./transport/flow.ts";
export type { Flow, Hop, LocalEnd, Protocol, Receiver, Transport } from "./transport/flow.ts";
export { Interfaces, isWildcard } from "./transport/interfaces.ts";
export { systemResolver, type Resolver } from "./transport/locate.ts";
export { deviceKeyOf, type DeviceConnections } from "./transport/reconnections.ts";
export { refuseUpgrade, Sockets } from "./transport/sockets.ts";
export { withinSubnets } from "./transport/subnets.ts";
export type { Observed, Observer } from "./transport/tap.ts";

export type { Cancellable } from "./transaction/client-transactions.ts";
export { NotifyWindows } from "./transaction/notify-windows.ts";
export { madeUpReply, type Reply, type Send } from "./transaction/outgoing-request.ts";
export type { Peer } from "./transaction/paths.ts";
export type { ServerTransaction } from "./transaction/server-transaction.ts";

export { Authenticator, type AuthenticatorOptions } from "./digest/authenticator.ts";
export type { NonceSharing } from "./digest/nonces.ts";
export { answerChallenge, withCredentials } from "./digest/credentials.ts";
export { digestHash, type DigestAlgorithm } from "./digest/digest.ts";

export type { Dialog, DialogState } from "./dialog/dialog.ts";
export { Dialogs } from "./dialog/dialogs.ts";
export { readReplaces } from "./dialog/replaces.ts";
export { firstRequest } from "./dialog/first-request.ts";
export type { CallReport } from "./dialog/report.ts";

export { dial, type Acknowledge } from "./session/dial.ts";
export { LiveRecord, prospectOf, type Dated } from "./session/live-record.ts";
export { mediaSiteFor, newMediaAddress } from "./session/media-site.ts";
export { SDP_FIELD, SDP_TYPE, type Negotiator } from "./session/negotiator.ts";
export type { SessionTimerLimits } from "./session/session-timer.ts";
export { Session, type Ending, type SessionOptions, type SessionSnapshot } from "./session/session.ts";

export { Notifier } from "./events/notifier.ts";
export { parseEvent, type EventPackage, type Feed, type FeedOutlet, type TerminationReason } from "./events/package.ts";
export { abandonRefer, acceptRefer, referTarget, type Referrer, type ReferProgress } from "./events/refer.ts";
export { Subscriber } from "./events/subscriber.ts";
export type { SubscriptionRecord } from "./events/subscription.ts";

export * from "./abuse/index.ts";
export * from "./documents/index.ts";
export * from "./sdp/index.ts";
export { decodeXml, readXml, type XmlElement } from "./xml/index.ts";
