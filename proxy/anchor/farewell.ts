import type { Endpoint, Field, Peer } from "../../sip/index.ts";
import { requestTo, type DialogEnd } from "../dialog-end.ts";
import type { Trunk } from "../routing/trunks.ts";
import { attemptOn } from "../trunk-challenge.ts";

export interface Leaver {
  readonly endpoint: Endpoint;
  readonly trunk: Trunk | undefined;
  readonly dialog: DialogEnd;
  readonly peer: () => Peer;
  readonly nextSequence: () => number;
}

/** An end whose connection is down, as every browser's is after a restart, has half a minute to make another. */
const RETRY_INTERVAL = 1000;
const MOST_RETRIES = 30;

/** Sends one end of a call a BYE in the other's name. */
export function sendBye(leaver: Leaver, cause: string, retries = 0): void {
  const { endpoint, trunk, dialog, peer, nextSequence } = leaver;
  const reason: Field = ["Reason", `SIP;cause=503;text="${cause.replaceAll(/["\\]/g, "")}"`];
  const attempt = attemptOn(endpoint, peer(), trunk, () => requestTo(dialog, "BYE", nextSequence(), [reason]));
  attempt(({ status, flow }) => {
    if (status !== 503 || flow !== undefined || retries === MOST_RETRIES) return;
    endpoint.clock.after(RETRY_INTERVAL, () => sendBye(leaver, cause, retries + 1));
  });
}
