import type { Dialog } from "../dialog/dialog.ts";
import type { Dialogs } from "../dialog/dialogs.ts";
import { parseAddress, tagOf } from "../message/address.ts";
import { isSuccess, sequenceOf, type Request } from "../message/message.ts";
import { readSdp, SdpSession } from "../sdp/index.ts";
import type { Cancellable } from "../transaction/client-transactions.ts";
import type { Reply, Send } from "../transaction/outgoing-request.ts";
import type { Flow } from "../transport/flow.ts";
import { SDP_FIELD, sdpIn } from "./negotiator.ts";

export interface DialOptions {
  readonly dialogs: Dialogs;
  readonly send: Send;
  readonly invite: Request;
  /** The user whose devices `send` reaches. */
  readonly user?: string;
  /** How many Record-Route values `send` adds for us on a flow. */
  readonly ownRoutes?: (flow: Flow) => number;
  /** Whether the INVITE went on this flow with an offer. By default, whether it has a body. */
  readonly offeredOn?: (flow: Flow) => boolean;
}

/** Sends the ACK for a 2xx that held the offer. Without an answer of ours, every stream is rejected. */
export type Acknowledge = (answer?: string) => void;

export interface DialEvents {
  progress(reply: Reply): void;
  /** The first 2xx. It has been acknowledged, unless it holds the offer: then `acknowledge` must be called. */
  answered(dialog: Dialog, reply: Reply, acknowledge?: Acknowledge): void;
  failed(reply: Reply): void;
}

const MOST_FORKS = 64;

/** An offer must be answered even in a call that we are about to end (RFC 3261 §13.2.2.4). */
function rejectionOf(reply: Reply, { endpoint, state }: Dialog): string | undefined {
  const text = sdpIn(reply, endpoint.maxMessageBytes);
  const offer = typeof text === "string" ? readSdp(text) : undefined;
  const { address } = endpoint.transport.localEnd(state.peer.flow);
  return offer?.ok === true ? new SdpSession().writeAnswer(offer.value, new Map(), address) : undefined;
}

/**
 * Places a call (§13.2.2). The first device to answer is kept; any other, and one whose answer
 * crosses our CANCEL, is acknowledged and sent a BYE. After `cancel`, no event is called.
 */
export function dial(options: DialOptions, events: DialEvents): Cancellable {
  const { dialogs, send, invite, user, ownRoutes, offeredOn = () => invite.body.length > 0 } = options;
  /** How to repeat each dialog's ACK, by its To tag. */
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

    const dialog = dialogs.asClient(invite, reply, { flow: reply.flow, user }, ownRoutes?.(reply.flow));
    const offered = offeredOn(reply.flow);
    const acknowledge: Acknowledge = (answer = offered ? undefined : rejectionOf(reply, dialog)) => {
      const ack = dialog.build("ACK", answer ? [SDP_FIELD] : [], Buffer.from(answer ?? ""), sequenceOf(invite));
      const sendAck = (): void => dialogs.endpoint.ack(ack, dialog.state.peer);
      acknowledgements.set(tag, sendAck);
      sendAck();
    };
    acknowledgements.set(tag, () => undefined);
    if (offered || settled) acknowledge();
    if (settled) return dialog.sendLast("BYE");
    settled = true;
    events.answered(dialog, reply, offered ? undefined : acknowledge);
  });

  return {
    cancel(fields): void {
      if (settled) return;
      settled = true;
      sent.cancel(fields);
    },
  };
}
