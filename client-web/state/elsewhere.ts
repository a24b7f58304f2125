import { DIALOG_INFO_TYPE, readDialogInfo } from "../../sip/documents/index.ts";
import type { Cancel } from "../platform/timers.ts";
import { partyIn } from "../signalling/headers.ts";
import type { Line } from "../signalling/line.ts";
import { Subscription } from "../signalling/subscription.ts";

/** Tells whom the user's devices are talking to, as far as the server names them (RFC 4235). */
export function watchOwnCalls(line: Line, tell: (names: readonly string[]) => void): Cancel {
  function notified(body: Uint8Array): void {
    const document = readDialogInfo(body);
    if (!document.ok) return;
    const parties = document.value.dialogs.map(({ state, remote }) => state === "confirmed" && partyIn(remote?.uri));
    tell(parties.flatMap((party) => (party && line.isHome(party) ? [party.user] : [])));
  }
  const topic = { target: line.uriOf(line.identity.user), event: "dialog", accept: DIALOG_INFO_TYPE };
  const subscription = new Subscription(line, topic, { notified });
  const stop = (): void => {
    removeEventListener("pagehide", stop);
    subscription.stop();
  };
  addEventListener("pagehide", stop);
  return stop;
}
