import type { DialogState } from "../dialog/dialog.ts";
import type { Field } from "../message/headers.ts";
import type { Reply } from "../transaction/outgoing-request.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import type { Negotiator } from "./negotiator.ts";
import type { SessionTimerLimits, SessionTimerSnapshot } from "./session-timer.ts";

export interface SessionOptions {
  readonly negotiator: Negotiator;
  readonly timer: SessionTimerLimits;
  /** The option tags that we support, `timer` among them. */
  readonly supported: readonly string[];
  /** Allow and its like, for our INVITEs and their 2xx. */
  readonly capabilities: readonly Field[];
  readonly events: SessionEvents;
  /** Stores `snapshot()` and the media. Our offers, answers and their 2xx wait for it, so it must not take long. */
  readonly keep?: () => Promise<void>;
  /** Removes what `keep` stored. The 200 to a BYE waits for it, so that a crash does not bring the call back. */
  readonly discard?: () => Promise<void>;
}

/** What it takes to go on with a session after a restart. Plain JSON. */
export interface SessionSnapshot {
  readonly dialog: DialogState;
  readonly role: "caller" | "callee";
  readonly timer: SessionTimerSnapshot;
  readonly allowsUpdate: boolean;
  /** An offer of ours was on its way, so the peer may have agreed to more than we know. */
  readonly offering: boolean;
  /** The peer has not been told the Contact in `dialog`. */
  readonly owesContact?: boolean | undefined;
}

export type Ending = "they-left" | "we-left" | "failed";

export interface SessionEvents {
  /** A request in the dialog that is not the session's own business, such as REFER. */
  request(transaction: ServerTransaction): void | Promise<void>;
  /** The peer has turned down the offer of `renegotiate`, and the session stays as it was (RFC 3261 §14.1). */
  refused?(reply: Reply): void;
  /** Called once, and nothing is called after it. */
  ended(ending: Ending, cause?: string): void;
}
