/** One call as a user or a room sees it, in the terms of RFC 4235 §4.1. Whoever carries a call reports each change. */
export interface CallReport {
  /** The user or room whose side of the call this is. */
  readonly address: string;
  /** The same in every report on this side of this call, and in no other. */
  readonly id: string;
  readonly state: "trying" | "early" | "confirmed" | "terminated";
  readonly direction: "initiator" | "recipient";
  readonly callId?: string | undefined;
  readonly localTag?: string | undefined;
  readonly remoteTag?: string | undefined;
  readonly remote?: { readonly uri: string; readonly displayName?: string | undefined } | undefined;
}
