import type { Dialog } from "../dialog/dialog.ts";
import { acceptRefer, referTarget } from "../events/refer.ts";
import type { Field } from "../message/headers.ts";
import { Refusal } from "../message/response.ts";
import { withoutHeaders } from "../message/uri.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import type { Call, LocalMedia, Transfer } from "./call-contract.ts";
import type { Context } from "./context.ts";
import { checkMedia } from "./local-media.ts";
import { SipError } from "./sip-error.ts";

export type PlaceCall = (target: string, media: LocalMedia, fields: readonly Field[]) => Call;

/** Well within the referrer's Timer F. */
const TIME_TO_DECIDE = 20_000;

/** A REFER within a call, as a choice for the user (RFC 3515 §2.4.2). */
export function transferOf(
  { endpoint, notifier }: Context,
  transaction: ServerTransaction,
  dialog: Dialog,
  place: PlaceCall,
): Transfer | Refusal {
  const target = referTarget(transaction.request);
  if (target instanceof Refusal) return target;
  if ((target.sip?.parameters.get("method") ?? "INVITE") !== "INVITE") {
    return new Refusal(403, "Only calls are placed on request");
  }
  const reject = (): void => {
    patience.cancel();
    if (!transaction.answered) transaction.reply(603);
  };
  const patience = endpoint.clock.after(TIME_TO_DECIDE, reject);

  const accept = (media: LocalMedia): Call => {
    checkMedia(media);
    if (transaction.answered) throw new Error("The transfer has already been accepted or declined");
    const referredBy = transaction.request.headers.get("referred-by");
    const call = place(
      target.uri.replace(/;method=INVITE/i, ""),
      media,
      referredBy === undefined ? [] : [["Referred-By", referredBy]],
    );
    patience.cancel();
    const report = acceptRefer(notifier, transaction, { subscriber: dialog.id, dialog });
    if (report === undefined) {
      call.cancel();
      return call;
    }
    call.on("progress", report);
    call.answered
      .then(
        () => report(200),
        (error: unknown) => report(error instanceof SipError ? error.status : 500),
      )
      .catch(endpoint.onFault);
    return call;
  };
  return { target: withoutHeaders(target.uri), accept, reject };
}
