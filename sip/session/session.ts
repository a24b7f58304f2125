import type { Timer } from "../clock.ts";
import type { Dialog, Usage } from "../dialog/dialog.ts";
import { accepts } from "../message/content.ts";
import { refuseUnsupported } from "../message/extensions.ts";
import { quote } from "../message/grammar.ts";
import type { Field, Headers } from "../message/headers.ts";
import { isSuccess, sequenceOf, type Request } from "../message/message.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { Refusal } from "../message/response.ts";
import type { Reply } from "../transaction/outgoing-request.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { Retransmission, T2, TRANSACTION_TIMEOUT } from "../transaction/timers.ts";
import type { Ending, SessionOptions, SessionSnapshot } from "./contract.ts";
import type { Acknowledge } from "./dial.ts";
import { acceptAnswer, SDP_FIELD, SDP_TYPE, sdpIn } from "./negotiator.ts";
import { SessionTimer, type Agreement } from "./session-timer.ts";

export type { Ending, SessionOptions, SessionSnapshot };

/** A 2xx of ours that awaits its ACK. */
interface Unacknowledged {
  readonly sequence: number;
  /** The 2xx held the offer, so the ACK must hold the answer. */
  readonly offered: boolean;
  readonly retransmission: Timer;
}

type Errand = "offer" | "refresh";

/** How often in a row a peer may put off a request of ours, and for how many seconds (RFC 3261 §14.2). */
const MOST_DEFERRALS = 4;
const LONGEST_DEFERRAL = 10;

/** After a restart, for the server to be listening and for peers to have connected again. */
const SETTLING_TIME = 2000;

/** The wait in milliseconds after a 500 or 503, which a peer sends when it is busy or the request was overtaken. */
function deferralIn({ status, headers }: Reply): number | undefined {
  if (status !== 500 && status !== 503) return undefined;
  const seconds = Number(/^\d+/.exec(headers.get("retry-after") ?? "")?.[0] ?? 1);
  return 1000 * Math.min(seconds, LONGEST_DEFERRAL);
}

/** The INVITE usage of a dialog (RFC 3261 §13 to §15, RFC 3311): one offer at a time, and an orderly end. */
export class Session implements Usage {
  readonly isSession = true;
  readonly dialog: Dialog;
  readonly #options: SessionOptions;
  readonly #timer: SessionTimer;
  /** We chose the Call-ID. */
  readonly #caller: boolean;
  #established = false;
  /** The terms of the first 2xx are settled, though it may still be waiting to be stored. */
  #agreed = false;
  #offering = false;
  #ended = false;
  #allowsUpdate = false;
  #answering: ServerTransaction | undefined;
  #unacknowledged: Unacknowledged | undefined;
  #requesting = false;
  /** The peer's 2xx held the offer, and our answer is not ready. */
  #owesAck = false;
  /** What we will send once the session is free. */
  #errand: Errand | undefined;
  #backOff: Timer | undefined;
  #deferrals = 0;
  /** A BYE that must wait for an ACK (§15). */
  #bye: readonly Field[] | undefined;

  constructor(dialog: Dialog, options: SessionOptions, role: "caller" | "callee") {
    this.dialog = dialog;
    this.#options = options;
    this.#caller = role === "caller";
    this.#timer = new SessionTimer(dialog.endpoint.clock, options.timer, {
      refresh: () => this.#want("refresh"),
      expired: () => this.#hangUp("failed", "The session timer ran out"),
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
      allowsUpdate: this.#allowsUpdate,
      offering: this.#offering,
    };
  }

  /** Goes on from before a restart, in place of `answer` or `answered`. */
  resume({ timer, allowsUpdate, offering }: SessionSnapshot): void {
    this.#established = this.#agreed = true;
    this.#allowsUpdate = allowsUpdate;
    this.#offering = offering;
    this.#timer.resume(timer, SETTLING_TIME);
    this.#retryAfter(SETTLING_TIME);
    if (offering) this.#want("offer");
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
    this.#noteMethods(reply.headers);
    this.#timer.accepted(reply.headers);
    if (acknowledge === undefined) this.#takeAnswer(reply);
    else await this.#answerInAck(reply, acknowledge);
    return !this.#ended;
  }

  /** Sends a new offer, as soon as none is outstanding. */
  renegotiate(): void {
    this.#want("offer");
  }

  /** Refreshes the session now. Unlike an OPTIONS, no phone accepts that for a call which it has left. */
  refresh(): void {
    this.#want("refresh");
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
          this.#offering = offer === undefined;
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
    this.#noteMethods(headers);
    this.#timer.start(agreement);
  }

  /** Why an exchange of offer and answer cannot start now (RFC 3261 §14.2, RFC 3311 §5.2). */
  #refuseOffer({ headers }: ParsedRequest): Refusal | undefined {
    if (!accepts(headers, SDP_TYPE)) return new Refusal(406, `Accept must include ${SDP_TYPE}`);
    if (this.#requesting || this.#owesAck || this.#unacknowledged?.offered === true) return new Refusal(491);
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
    this.#unacknowledged = { sequence: request.cseq.number, offered, retransmission };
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
    this.#offering = false;
    const outcome = acceptAnswer(this.#options.negotiator, message, state.peer.flow, endpoint.maxMessageBytes);
    if (!outcome.ok) this.#hangUp("failed", outcome.cause);
  }

  #noteMethods(headers: Headers): void {
    if (headers.get("allow") !== undefined) this.#allowsUpdate = headers.lists("allow", "update");
  }

  #capabilities(): Field[] {
    return [...this.#options.capabilities, ["Supported", this.#options.supported.join(", ")]];
  }

  #want(errand: Errand): void {
    if (this.#errand !== "offer") this.#errand = errand;
    this.#proceed();
  }

  /** Sends whatever was waiting for the session to be free. */
  #proceed(): void {
    if (this.#unacknowledged !== undefined || this.#owesAck) return;
    if (this.#bye !== undefined) {
      this.dialog.sendLast("BYE", this.#bye);
      return this.#close("we-left");
    }
    const errand = this.#errand;
    if (errand === undefined || this.#ended || !this.#established) return;
    if (this.#requesting || this.#answering !== undefined || this.#backOff !== undefined) return;
    this.#errand = undefined;
    const fields = [...this.#capabilities(), ...this.#timer.requestFields];
    if (errand === "refresh" && this.#allowsUpdate) this.#update(fields);
    else this.#reinvite(fields, errand).catch(this.dialog.endpoint.onFault);
  }

  #update(fields: readonly Field[]): void {
    this.dialog.send(this.dialog.build("UPDATE", fields), (reply) => {
      if (reply.status === 405 || reply.status === 501) {
        this.#allowsUpdate = false;
        this.#want("refresh");
      } else if (reply.status >= 200) {
        this.#conclude(reply, "refresh");
      }
    });
  }

  async #reinvite(fields: readonly Field[], errand: Errand): Promise<void> {
    const { dialog } = this;
    this.#requesting = true;
    const offer = await this.#options.negotiator.offer(dialog.state.peer.flow);
    if (offer instanceof Refusal) return this.#hangUp("failed", offer.cause);
    this.#offering = true;
    if (this.#options.keep !== undefined) await this.#options.keep();
    if (this.#ended) return;
    const invite = dialog.build("INVITE", [...fields, SDP_FIELD], Buffer.from(offer));
    const patience = dialog.endpoint.clock.after(TRANSACTION_TIMEOUT + T2, () => sent.cancel());
    let ack: Request | undefined;
    const sent = dialog.send(invite, (reply) => {
      if (reply.status < 200) return;
      if (ack !== undefined) return dialog.endpoint.ack(ack, dialog.state.peer);
      patience.cancel();
      this.#requesting = this.#offering = false;
      if (isSuccess(reply.status)) {
        dialog.retarget(reply);
        ack = dialog.build("ACK", [], undefined, sequenceOf(invite));
        dialog.endpoint.ack(ack, dialog.state.peer);
        if (!this.#ended) this.#takeAnswer(reply);
      }
      this.#conclude(reply, errand);
    });
  }

  /** Acts on the final response to a re-INVITE or UPDATE of ours (RFC 3261 §14.1, RFC 4028 §10). */
  #conclude(reply: Reply, errand: Errand): void {
    const { status, headers } = reply;
    if (this.#ended) return;
    const deferral = this.#deferrals < MOST_DEFERRALS ? deferralIn(reply) : undefined;
    this.#deferrals = deferral === undefined ? 0 : this.#deferrals + 1;
    if (isSuccess(status)) {
      this.dialog.retarget(reply);
      this.#timer.accepted(headers);
    } else if (status === 408 || status === 481) {
      return this.#hangUp("failed", status === 408 ? "No response came" : "The peer has forgotten the call");
    } else if (status === 491) {
      this.#retryAfter(
        this.#caller ? 2100 + 10 * Math.floor(Math.random() * 191) : 10 * Math.floor(Math.random() * 201),
      );
      this.#want(errand);
    } else if (status === 422 && this.#timer.tooShort(headers)) {
      this.#want(errand);
    } else if (reply.flow === undefined) {
      // The connection is down. The peer may come back on another before the session timer runs out.
      this.#retryAfter(T2);
      this.#want(errand);
    } else if (deferral !== undefined) {
      this.#retryAfter(deferral);
      this.#want(errand);
    } else {
      this.#timer.retry();
      if (errand === "offer") this.#options.events.refused?.(reply);
    }
    void this.#options.keep?.();
    this.#proceed();
  }

  #retryAfter(delay: number): void {
    this.#backOff?.cancel();
    this.#backOff = this.dialog.endpoint.clock.after(delay, () => {
      this.#backOff = undefined;
      this.#proceed();
    });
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
    this.#backOff?.cancel();
    if (this.#answering?.answered === false) this.#answering.reply(487);
    this.#options.events.ended(ending, cause);
  }
}
