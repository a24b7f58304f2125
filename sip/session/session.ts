import type { Timer } from "../clock.ts";
import type { Dialog, Usage } from "../dialog/dialog.ts";
import { accepts } from "../message/content.ts";
import { refuseUnsupported } from "../message/extensions.ts";
import { quote } from "../message/grammar.ts";
import type { Field } from "../message/headers.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { Refusal } from "../message/response.ts";
import type { Reply } from "../transaction/outgoing-request.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { Retransmission, T2 } from "../transaction/timers.ts";
import { isWebSocket } from "../transport/flow.ts";
import type { Ending, SessionOptions, SessionSnapshot } from "./contract.ts";
import type { Acknowledge } from "./dial.ts";
import { Errands, STRAGGLING_TIME } from "./errands.ts";
import { acceptAnswer, SDP_FIELD, SDP_TYPE, sdpIn } from "./negotiator.ts";
import { SessionTimer, type Agreement } from "./session-timer.ts";

export type { Ending, SessionOptions, SessionSnapshot };

/** A 2xx of ours that awaits its ACK. */
interface Unacknowledged {
  readonly sequence: number;
  /** The 2xx held the offer, so the ACK must hold the answer. */
  readonly offered: boolean;
  readonly resend: () => void;
  readonly retransmission: Timer;
}

/** After a restart, for the server to be listening and for peers to have connected again. */
const SETTLING_TIME = 2000;
/** The INVITE usage of a dialog (RFC 3261 §13 to §15, RFC 3311): one offer at a time, and an orderly end. */
export class Session implements Usage {
  readonly isSession = true;
  readonly dialog: Dialog;
  readonly #options: SessionOptions;
  readonly #timer: SessionTimer;
  readonly #errands: Errands;
  /** We chose the Call-ID. */
  readonly #caller: boolean;
  #established = false;
  /** The terms of the first 2xx are settled, though it may still be waiting to be stored. */
  #agreed = false;
  #ended = false;
  #answering: ServerTransaction | undefined;
  #unacknowledged: Unacknowledged | undefined;
  /** The peer's 2xx held the offer, and our answer is not ready. */
  #owesAck = false;
  /** A BYE that must wait for an ACK (§15). */
  #bye: readonly Field[] | undefined;

  constructor(dialog: Dialog, options: SessionOptions, role: "caller" | "callee") {
    this.dialog = dialog;
    this.#options = options;
    this.#caller = role === "caller";
    this.#timer = new SessionTimer(dialog.endpoint.clock, options.timer, {
      refresh: () => this.#errands.want("refresh"),
      expired: () => this.#hangUp("failed", "The session timer ran out"),
    });
    this.#errands = new Errands(dialog, this.#timer, this.#caller, {
      negotiator: options.negotiator,
      keep: options.keep,
      proceed: () => this.#proceed(),
      takeAnswer: (reply) => this.#takeAnswer(reply),
      refused: (reply) => options.events.refused?.(reply),
      fail: (cause) => this.#hangUp("failed", cause),
    });
    dialog.use(this);
    dialog.onOutdated = () => void options.keep?.();
  }

  /** Nothing before the first 2xx is settled, or after the end. */
  snapshot(): SessionSnapshot | undefined {
    if (!this.#agreed || this.#ended) return undefined;
    const dialog = this.dialog.snapshot();
    // A request whose answer has not left yet will be repeated, and must not look out of order then.
    if (this.#answering !== undefined) dialog.remoteSequence = this.#answering.request.cseq.number - 1;
    return {
      dialog,
      role: this.#caller ? "caller" : "callee",
      timer: this.#timer.snapshot(),
      allowsUpdate: this.#errands.allowsUpdate,
      offering: this.#errands.offering,
      owesContact: this.#errands.owesContact || undefined,
    };
  }

  /** Goes on from before a restart, in place of `answer` or `answered`. */
  resume({ dialog, timer, allowsUpdate, offering, owesContact }: SessionSnapshot): void {
    this.#established = this.#agreed = true;
    this.#errands.allowsUpdate = allowsUpdate;
    this.#errands.offering = offering;
    this.#timer.resume(timer, SETTLING_TIME);
    this.#errands.pause(SETTLING_TIME);
    if (offering) this.#errands.want("offer");
    if (owesContact === true || dialog.contact !== this.dialog.state.contact) this.relocated();
  }

  /** Sends a new offer without letting a resumed session settle, since the peer's media goes astray until then. */
  mediaMoved(): void {
    this.#errands.offerUrgently();
  }

  /** A browser is not told, since it sends everything on its connection. */
  relocated(): void {
    if (this.#ended || !this.#established || isWebSocket(this.dialog.state.peer.flow)) return;
    const pending = this.#unacknowledged;
    if (pending !== undefined) this.dialog.endpoint.clock.after(STRAGGLING_TIME, () => this.#forgoAck(pending));
    this.#errands.relocated();
  }

  /** Answers the INVITE that makes the dialog. If it is refused or cancelled, the session has ended. */
  async answer(invite: ServerTransaction): Promise<boolean> {
    try {
      await this.#negotiate(invite);
    } finally {
      if (!this.#established) this.#close("failed");
    }
    return !this.#ended;
  }

  /** Starts from the 2xx to our INVITE, as `dial` hands it over. False if the session ended there. */
  async answered(reply: Reply, acknowledge?: Acknowledge): Promise<boolean> {
    this.#established = this.#agreed = true;
    this.#errands.noteMethods(reply.headers);
    this.#timer.accepted(reply.headers);
    if (acknowledge === undefined) this.#takeAnswer(reply);
    else await this.#answerInAck(reply, acknowledge);
    return !this.#ended;
  }

  /** Sends a new offer, as soon as none is outstanding. */
  renegotiate(): void {
    this.#errands.want("offer");
  }

  /** Refreshes the session now. Unlike an OPTIONS, no phone accepts that for a call which it has left. */
  refresh(): void {
    this.#errands.want("refresh");
  }

  hangUp(cause?: string): void {
    this.#hangUp("we-left", cause);
  }

  /** Ends the call with a cause of 503 (RFC 3326), which tells the peer that calling again may work. */
  interrupt(cause: string): void {
    this.#hangUp("failed", cause, "SIP;cause=503");
  }

  claims({ method }: ParsedRequest): boolean {
    return (this.#established && !this.#ended) || method === "BYE";
  }

  receive(transaction: ServerTransaction): void | Promise<void> {
    const { method, headers } = transaction.request;
    if (method === "BYE") {
      const discarded = this.#options.discard?.().then(() => void transaction.reply(200));
      if (discarded === undefined) transaction.reply(200);
      this.#close("they-left");
      return discarded;
    }
    const unsupported = refuseUnsupported(headers, "require", this.#options.supported);
    if (unsupported !== undefined) return transaction.refuse(unsupported);
    if (method !== "INVITE" && method !== "UPDATE") return this.#options.events.request(transaction);
    // Once media has changed there is no going back, so a CANCEL is too late.
    transaction.onCancel = () => undefined;
    return this.#negotiate(transaction);
  }

  ack(request: ParsedRequest): void {
    const pending = this.#unacknowledged;
    if (pending?.sequence !== request.cseq.number) return;
    this.#acknowledged();
    if (pending.offered && !this.#ended) this.#takeAnswer(request);
    this.#proceed();
  }

  async #negotiate(transaction: ServerTransaction): Promise<void> {
    const { request, flow } = transaction;
    const invite = request.method === "INVITE";
    const offer = sdpIn(request, this.dialog.endpoint.maxMessageBytes);
    if (offer instanceof Refusal) return transaction.refuse(offer);
    const agreement = this.#timer.consider(request.headers);
    if (agreement instanceof Refusal) return transaction.refuse(agreement);

    let sdp: string | Refusal | undefined;
    if (invite || offer !== undefined) {
      const refusal = this.#refuseOffer(request);
      if (refusal !== undefined) return transaction.refuse(refusal);
      // A new INVITE shows that our last 2xx arrived, though its ACK has not.
      if (invite) this.#acknowledged();
      const { negotiator } = this.#options;
      this.#answering = transaction;
      try {
        sdp = await (offer === undefined ? negotiator.offer(flow) : negotiator.answer(offer, flow));
        if (!(sdp instanceof Refusal) && !transaction.answered) {
          this.#errands.offering = offer === undefined;
          this.#agree(request, agreement);
          if (this.#options.keep !== undefined) await this.#options.keep();
        }
      } finally {
        this.#answering = undefined;
      }
    } else {
      this.#agree(request, agreement);
      void this.#options.keep?.();
    }
    if (sdp instanceof Refusal && !transaction.answered) transaction.refuse(sdp);
    if (!transaction.answered && !(sdp instanceof Refusal)) {
      this.#accept(transaction, agreement.fields, sdp, offer === undefined);
    }
    this.#proceed();
  }

  #agree({ headers, contacts }: ParsedRequest, agreement: Agreement): void {
    this.#agreed = true;
    this.dialog.state.remoteTarget = this.dialog.targetAfter(contacts[0]);
    this.#errands.noteMethods(headers);
    this.#timer.start(agreement);
  }

  /** Why an exchange of offer and answer cannot start now (RFC 3261 §14.2, RFC 3311 §5.2). */
  #refuseOffer({ headers }: ParsedRequest): Refusal | undefined {
    if (!accepts(headers, SDP_TYPE)) return new Refusal(406, `Accept must include ${SDP_TYPE}`);
    if (this.#errands.inviting || this.#owesAck || this.#unacknowledged?.offered === true) return new Refusal(491);
    if (this.#answering === undefined) return undefined;
    return new Refusal(500, "An earlier offer is being answered", [
      ["Retry-After", `${Math.floor(Math.random() * 11)}`],
    ]);
  }

  #accept(transaction: ServerTransaction, timer: readonly Field[], sdp: string | undefined, offered: boolean): void {
    const { request } = transaction;
    const fields = [...this.#capabilities(), ...timer, ...(sdp === undefined ? [] : [SDP_FIELD])];
    const response = this.dialog.accept(transaction, fields, sdp === undefined ? undefined : Buffer.from(sdp));
    this.#established = true;
    if (request.method !== "INVITE") return;
    // A 2xx is repeated on every transport, since a later hop may be UDP (§13.3.1.4).
    const resend = (): void => transaction.respond(response);
    const retransmission = new Retransmission(this.dialog.endpoint.clock, T2, resend, () => {
      this.#acknowledged();
      this.#hangUp("failed", "No ACK came");
      this.#proceed();
    });
    this.#unacknowledged = { sequence: request.cseq.number, offered, resend, retransmission };
  }

  /** The ACK may have gone to where we were. */
  #forgoAck(pending: Unacknowledged): void {
    if (pending !== this.#unacknowledged) return;
    pending.resend();
    this.#acknowledged();
    this.#errands.want(pending.offered ? "offer" : "retarget");
  }

  #acknowledged(): void {
    this.#unacknowledged?.retransmission.cancel();
    this.#unacknowledged = undefined;
  }

  async #answerInAck(reply: Reply, acknowledge: Acknowledge): Promise<void> {
    const { state, endpoint } = this.dialog;
    const offer = sdpIn(reply, endpoint.maxMessageBytes) ?? new Refusal(488, "No SDP offer");
    this.#owesAck = true;
    const answer = offer instanceof Refusal ? offer : await this.#options.negotiator.answer(offer, state.peer.flow);
    this.#owesAck = false;
    acknowledge(answer instanceof Refusal ? undefined : answer);
    if (answer instanceof Refusal) this.#hangUp("failed", answer.cause);
    this.#proceed();
  }

  #takeAnswer(message: Reply | ParsedRequest): void {
    const { state, endpoint } = this.dialog;
    this.#errands.offering = false;
    const outcome = acceptAnswer(this.#options.negotiator, message, state.peer.flow, endpoint.maxMessageBytes);
    if (!outcome.ok) this.#hangUp("failed", outcome.cause);
  }

  #capabilities(): Field[] {
    return [...this.#options.capabilities, ["Supported", this.#options.supported.join(", ")]];
  }

  /** Sends whatever was waiting for the session to be free. */
  #proceed(): void {
    if (this.#unacknowledged !== undefined || this.#owesAck) return;
    if (this.#bye !== undefined) {
      this.dialog.sendLast("BYE", this.#bye);
      return this.#close("we-left");
    }
    if (this.#established && this.#answering === undefined) this.#errands.send(() => this.#capabilities());
  }

  #hangUp(ending: Ending, cause: string | undefined, protocol = "SIP"): void {
    if (this.#ended) return;
    if (!this.#established) return this.#close(ending, cause);
    this.#bye = cause === undefined ? [] : [["Reason", `${protocol};text=${quote(cause)}`]];
    this.#end(ending, cause);
    this.#proceed();
  }

  /** Leaves the dialog, with no BYE still to send. */
  #close(ending: Ending, cause?: string): void {
    this.#bye = undefined;
    this.#acknowledged();
    this.dialog.release(this);
    this.#end(ending, cause);
  }

  #end(ending: Ending, cause: string | undefined): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#timer.stop();
    this.#errands.stop();
    if (this.#answering?.answered === false) this.#answering.reply(487);
    this.#options.events.ended(ending, cause);
  }
}
