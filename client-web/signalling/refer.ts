import type { Core, URI } from "sip.js";
import { after, type Cancel } from "../platform/timers.ts";
import { sipfragStatus } from "./headers.ts";
import type { Line } from "./line.ts";
import { onFinal } from "./reply.ts";
import { isLive, unsubscribe } from "./subscription.ts";

/** Longer than anything rings. */
const PATIENCE_SECONDS = 75;

/**
 * Sends a REFER outside any dialog (RFC 3515) and reports the status of each sipfrag. The last report is a final
 * status, which is the REFER's own if that was refused.
 */
export function refer(
  line: Line,
  { recipient, target, headers = [] }: { recipient: URI; target: URI; headers?: string[] },
  report: (status: number) => void,
): Cancel {
  let dialog: Core.Subscription | undefined;
  let isOver = false;
  const stopWaiting = after(PATIENCE_SECONDS * 1000, () => tell(408));

  function stop(): void {
    isOver = true;
    stopWaiting();
    unsubscribe(line, dialog);
  }
  function tell(status: number): void {
    if (isOver) return;
    if (status >= 200) stop();
    report(status);
  }
  function notified(request: Core.IncomingNotifyRequest): void {
    request.accept();
    if (isOver) return stop();
    tell(sipfragStatus(request.message.body) ?? 100);
    if (!isLive(dialog)) tell(408);
  }

  // SIP.js follows NOTIFYs only for a request that it takes for a subscription, which needs Event and Expires.
  const message = line.compose("REFER", recipient, [
    `Refer-To: <${target.toString()}>`,
    `Referred-By: <${line.uriOf(line.identity.user).toString()}>`,
    "Event: refer",
    `Expires: ${PATIENCE_SECONDS}`,
    line.contact,
    ...headers,
  ]);
  const onNotify = ({ request, subscription }: Core.IncomingRequestWithSubscription): void => {
    dialog = subscription;
    if (dialog !== undefined) dialog.delegate = { onNotify: notified };
    notified(request);
  };
  void line
    .exchange((settle) => line.agent.userAgentCore.subscribe(message, { ...onFinal(settle), onNotify }))
    .then((reply) => reply.ok || tell(reply.status));
  return stop;
}
