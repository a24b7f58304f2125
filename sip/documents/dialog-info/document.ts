export const DIALOG_INFO_TYPE = "application/dialog-info+xml";
export const NAMESPACE = "urn:ietf:params:xml:ns:dialog-info";

export const DIALOG_STATES = ["trying", "proceeding", "early", "confirmed", "terminated"] as const;
export const DIRECTIONS = ["initiator", "recipient"] as const;

/** One `dialog` element (RFC 4235 §4.1.1). */
export interface DialogEntry {
  readonly id: string;
  readonly state: (typeof DIALOG_STATES)[number];
  readonly direction?: (typeof DIRECTIONS)[number];
  readonly callId?: string;
  readonly localTag?: string;
  readonly remoteTag?: string;
  readonly remote?: { readonly uri: string; readonly displayName?: string };
}

export interface DialogInfo {
  readonly entity: string;
  readonly version: number;
  readonly state: "full" | "partial";
  readonly dialogs: readonly DialogEntry[];
}

export type Lamp = "idle" | "ringing" | "busy";

/** What a desk phone would show for all the dialogs of a user or a room. */
export function lampOf(dialogs: readonly DialogEntry[]): Lamp {
  const live = dialogs.filter(({ state }) => state !== "terminated");
  if (live.length === 0) return "idle";
  return live.every(({ state, direction }) => state !== "confirmed" && direction === "recipient") ? "ringing" : "busy";
}
