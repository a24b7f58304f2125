import type { Dialog } from "../dialog/dialog.ts";
import type { Dialogs } from "../dialog/dialogs.ts";
import { parseAddress, tagOf } from "../message/address.ts";
import { isSuccess, sequenceOf, type Request } from "../message/message.ts";
import type { Cancellable } from "../transaction/client-transactions.ts";
import type { Reply, Send } from "../transaction/outgoing-request.ts";

export interface DialOptions {
  readonly dialogs: Dialogs;
  readonly send: Send;
  /** An INVITE with an offer. */
  readonly invite: Request;
  /** The user whose devices `send` reaches. */
  readonly user?: string;
  /** How many Record-Route values `send` adds for us. */
  readonly ownRoutes?: number;
}

export interface DialEvents {
  progress(reply: Reply): void;
  /** The first 2xx, already acknowledged. */
  answered(dialog: Dialog, reply: Reply): void;
  failed(reply: Reply): void;
}

const MOST_FORKS = 64;

/**
 * Places a call (RFC 3261 §13.2.2). The first device to answer is kept; any other, and one whose answer
 * crosses our CANCEL, is acknowledged and sent a BYE. After `cancel`, no event is called.
 */
export function dial({ dialogs, send, invite, user, ownRoutes }: DialOptions, events: DialEvents): Cancellable {
  const acknowledgements = new Map<string, () => void>();
  let settled = false;

  const sent = send(invite, (reply) => {
    if (!isSuccess(reply.status) || reply.flow === undefined) {
      if (settled) return;
      settled = reply.status >= 200;
      return settled ? events.failed(reply) : events.progress(reply);
    }
    const tag = tagOf(parseAddress(reply.headers.get("to") ?? "")) ?? "";
    const again = acknowledgements.get(tag);
    if (again !== undefined || acknowledgements.size >= MOST_FORKS) return again?.();

    const dialog = dialogs.asClient(invite, reply, { flow: reply.flow, user }, ownRoutes);
    const ack = dialog.build("ACK", [], undefined, sequenceOf(invite));
    const acknowledge = (): void => dialogs.endpoint.ack(ack, dialog.state.peer);
    acknowledgements.set(tag, acknowledge);
    acknowledge();
    if (settled) return dialog.sendLast("BYE");
    settled = true;
    events.answered(dialog, reply);
  });

  return {
    cancel(fields): void {
      if (settled) return;
      settled = true;
      sent.cancel(fields);
    },
  };
}
