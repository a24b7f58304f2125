import type { Timer } from "../clock.ts";
import type { TerminationReason } from "./package.ts";

/** What sets a subscription apart from an active one whose watcher answers. Most never have one of their own. */
export interface Condition {
  readonly isFetch: boolean;
  /** What the last NOTIFY said. */
  readonly pending: boolean;
  /** The watcher refused a body, so the next change is sent as the whole state. */
  readonly missed: boolean;
  readonly failures: number;
  readonly retry: Timer | undefined;
  /** An unsubscription has come, and may still be being stored. */
  readonly leaving: boolean;
  readonly ending: TerminationReason | undefined;
  readonly feedClosed: boolean;
  readonly removed: boolean;
}

export const ORDINARY: Condition = {
  isFetch: false,
  pending: false,
  missed: false,
  failures: 0,
  retry: undefined,
  leaving: false,
  ending: undefined,
  feedClosed: false,
  removed: false,
};
