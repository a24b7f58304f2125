import type { Dialog } from "../dialog/dialog.ts";
import type { Dialogs } from "../dialog/dialogs.ts";
import { parseAddress, type Address } from "../message/address.ts";
import { parseParameterized } from "../message/grammar.ts";
import type { Field } from "../message/headers.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { reasonOf, Refusal } from "../message/response.ts";
import { randomToken } from "../token.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import type { Notifier, Watch } from "./notifier.ts";

/** Tells the referrer of a response to the request that it asked for. A final one ends the subscription. */
export interface ReferProgress {
  (status: number, reason?: string): void;
  /** Absent when the referrer is told nothing. */
  readonly referrer?: Referrer | undefined;
}

/** Where the NOTIFYs for one REFER go. */
export interface Referrer {
  readonly dialog: Dialog;
  /** The value of Event. */
  readonly event: string;
}

const SIPFRAG_TYPE = "message/sipfrag";
/** Longer than a phone may ring. */
const SUBSCRIPTION_SECONDS = 300;
/** The phrase is the callee's, and the NOTIFY must reach the referrer whatever it is. */
const LONGEST_REASON = 200;

/** The one target of a REFER (RFC 3515 §2.4.1). */
export function referTarget({ headers }: ParsedRequest): Address | Refusal {
  const [value, ...others] = headers.list("refer-to");
  if (value === undefined || others.length > 0) return new Refusal(400, "A REFER needs exactly one Refer-To header");
  return parseAddress(value) ?? new Refusal(400, "Malformed Refer-To header");
}

function sipfrag(status: number, reason: string): Buffer {
  return Buffer.from(`SIP/2.0 ${status} ${reason.slice(0, LONGEST_REASON).replace(/\p{Cc}/gu, " ")}\r\n`);
}

/**
 * Accepts a REFER, with a 200 as RFC 7647 §5 has it, and starts its `refer` subscription unless the
 * referrer wants none (RFC 4488) or it is to go `unreported`. Nothing is returned if it was refused.
 * Given `dialogs`, the result names its referrer even for a REFER outside any dialog.
 */
export function acceptRefer(
  notifier: Notifier,
  transaction: ServerTransaction,
  { subscriber, dialog, unreported = false }: Omit<Watch, "resource"> & { readonly unreported?: boolean },
  dialogs?: Dialogs,
): ReferProgress | undefined {
  const { headers, cseq } = transaction.request;
  if (unreported || parseParameterized(headers.get("refer-sub") ?? "")?.value.toLowerCase() === "false") {
    const contact = "contact" in dialog ? dialog.contact : dialog.state.contact;
    transaction.reply(200, [
      ["Contact", contact],
      ["Refer-Sub", "false"],
    ]);
    return () => undefined;
  }
  const resource = randomToken();
  // Within a dialog, the id tells one REFER's NOTIFYs from another's (RFC 3515 §2.4.6).
  const id = "contact" in dialog ? undefined : String(cseq.number);
  const event = { name: "refer", id, echo: id === undefined ? "refer" : `refer;id=${id}` };
  let latest = sipfrag(100, reasonOf(100));
  let sent: Buffer | undefined;
  const feed = { next: (full: boolean) => (full || sent?.equals(latest) !== true ? (sent = latest) : undefined) };
  const implied = { event, contentType: SIPFRAG_TYPE, feed, expires: SUBSCRIPTION_SECONDS };
  if (!notifier.imply(transaction, { resource, subscriber, dialog }, implied)) return undefined;

  const progress = (status: number, reason = reasonOf(status)): void => {
    latest = sipfrag(status, reason);
    if (status < 200) notifier.changed("refer", resource);
    else notifier.end("refer", resource, "noresource");
  };
  const place = "contact" in dialog ? dialogs?.madeBy(transaction) : dialog;
  return Object.assign(progress, { referrer: place && { dialog: place, event: event.echo } });
}

/** Ends a `refer` subscription from before a restart, which the notifier no longer knows. */
export function abandonRefer({ dialog, event }: Referrer, status: number): void {
  const fields: Field[] = [
    ["Event", event],
    ["Subscription-State", "terminated;reason=noresource"],
    ["Content-Type", SIPFRAG_TYPE],
  ];
  dialog.sendLast("NOTIFY", fields, sipfrag(status, reasonOf(status)));
}
