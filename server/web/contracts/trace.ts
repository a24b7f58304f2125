/** With neither, every message passes. With both, a message has to meet both. */
export interface TraceFilter {
  /** A user, a room, a guest or a number: the user part of an address, in any case. */
  readonly user?: string;
  /** A Call-ID, exactly. */
  readonly call?: string;
}

/** One SIP message, without its secrets. */
export interface TracedMessage {
  readonly type: "message";
  /** Rises through one trace. */
  readonly id: number;
  /** ISO 8601. */
  readonly at: string;
  /** In a cluster, the node that dealt with it. It may have crossed the sockets of another. */
  readonly node?: string;
  /** As the server sees it. */
  readonly direction: "received" | "sent";
  /** The other end, such as `UDP 192.0.2.7:5060`. */
  readonly peer: string;
  /** Who is at that end, as far as the message tells. Its sender may claim any name. */
  readonly party?: string;
  /** The user parts of From and To. */
  readonly from?: string;
  readonly to?: string;
  readonly callId: string;
  /** Of a request, or of the request that a response answers. */
  readonly method: string;
  readonly status?: number;
  /** For an arrow, such as `INVITE (SDP)` or `180 Ringing`. */
  readonly label: string;
  /** Why the server could not read it. */
  readonly fault?: string;
  /** For a response, the milliseconds since its request first crossed. */
  readonly elapsed?: number;
  /** For a retransmission, the `id` of the first copy. */
  readonly repeats?: number;
  /** On the wire. */
  readonly bytes: number;
  /** With line feeds, and every other control character as an escape. */
  readonly text: string;
}

export type TraceEvent =
  | TracedMessage
  /** Every message from now on is traced. Before their traces are merged, each node says which of how many it is. */
  | { readonly type: "started"; readonly node?: string; readonly nodes?: number }
  /** So many messages are missing at this point. */
  | { readonly type: "lost"; readonly count: number }
  /** Keeps a quiet stream open. */
  | { readonly type: "idle" }
  | { readonly type: "ended"; readonly cause: string };
