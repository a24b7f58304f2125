import { EventEmitter } from "node:events";
import type { Timer } from "../clock.ts";
import type { Dialog, DialogState } from "../dialog/dialog.ts";
import { parseAddress } from "../message/address.ts";
import { parseSeconds } from "../message/grammar.ts";
import type { Field } from "../message/headers.ts";
import type { Request } from "../message/message.ts";
import { reasonOf, Refusal } from "../message/response.ts";
import { withoutHeaders } from "../message/uri.ts";
import { dial } from "../session/dial.ts";
import { SDP_FIELD, sdpIn } from "../session/negotiator.ts";
import { Session, type Ending } from "../session/session.ts";
import type { Cancellable } from "../transaction/client-transactions.ts";
import type { Reply } from "../transaction/outgoing-request.ts";
import type { ServerTransaction } from "../transaction/server-transaction.ts";
import { Audio } from "./audio.ts";
import type { AgreedMedia, Call, CallEnd, CallEvents, LocalMedia } from "./call-contract.ts";
import { ALLOW, requestTo, SUPPORTED, type Context } from "./context.ts";
import { errorOf, Outcome } from "./outcome.ts";
import { Referral } from "./referral.ts";
import { SipError } from "./sip-error.ts";
import { transferOf, type PlaceCall } from "./transfer.ts";

/** What a call needs of its phone. */
export interface CallHost {
  readonly context: Context;
  readonly place: PlaceCall;
  /** Serves a request in the dialog that has nothing to do with the call, such as MESSAGE. */
  readonly serve: (transaction: ServerTransaction) => void;
}

const SESSION_TIMER = { interval: 1800, min: 90 };
/** A caller that has vanished sends no CANCEL. */
const LONGEST_RING_SECONDS = 180;
const ENDED_BY: Readonly<Record<Ending, CallEnd["by"]>> = {
  "we-left": "local",
  "they-left": "remote",
  failed: "failure",
};

/** One call, from its INVITE to its end. */
export class PhoneCall extends EventEmitter<CallEvents> implements Call {
  readonly #host: CallHost;
  readonly #audio = new Audio((media) => this.#tell(() => this.emit("media", media)));
  readonly #answered = new Outcome();
  readonly #ended = new Outcome<CallEnd>();
  readonly #invite: Request;
  #state: Call["state"] = "ringing";
  #session: Session | undefined;
  #dialling: Cancellable | undefined;
  #incoming: ServerTransaction | undefined;
  #ringing: Timer | undefined;
  #replaces: Call | undefined;
  #answering = false;
  #transferring = false;

  private constructor(host: CallHost, invite: (audio: Audio) => Request) {
    super();
    this.#host = host;
    this.#invite = invite(this.#audio);
  }

  static outgoing(host: CallHost, target: string, media: LocalMedia, more: readonly Field[]): PhoneCall {
    const fields: Field[] = [
      ["Contact", `<${host.context.contactUri}>`],
      ALLOW,
      ["Supported", SUPPORTED.join(", ")],
      ["Session-Expires", String(SESSION_TIMER.interval)],
      ...more,
      SDP_FIELD,
    ];
    const call = new PhoneCall(host, (audio) => {
      audio.use(media);
      return requestTo(host.context, "INVITE", target, fields, audio.writeOffer());
    });
    call.#dial();
    return call;
  }

  static incoming(host: CallHost, invite: ServerTransaction, dialog: Dialog, replaces: Call | undefined): PhoneCall {
    const call = new PhoneCall(host, () => invite.request);
    call.#replaces = replaces;
    call.#ring(invite, dialog);
    return call;
  }

  get direction(): Call["direction"] {
    return this.#incoming === undefined ? "outgoing" : "incoming";
  }

  get state(): Call["state"] {
    return this.#state;
  }

  get peer(): string {
    return this.#incoming?.request.from.uri ?? this.#invite.uri;
  }

  get replaces(): Call | undefined {
    return this.#replaces;
  }

  get media(): AgreedMedia | undefined {
    return this.#audio.agreed;
  }

  get answered(): Promise<void> {
    return this.#answered.promise;
  }

  get ended(): Promise<CallEnd> {
    return this.#ended.promise;
  }

  /** While the call is active. */
  get dialog(): DialogState | undefined {
    return this.#state === "active" ? this.#session?.dialog.state : undefined;
  }

  header(name: string): string | undefined {
    return this.#invite.headers.get(name.toLowerCase());
  }

  async answer(media: LocalMedia): Promise<void> {
    const [invite, session] = [this.#incoming, this.#session];
    if (invite === undefined || session === undefined) throw new Error("Only an incoming call can be answered");
    if (this.#state === "ringing" && !this.#answering) {
      this.#audio.use(media);
      this.#answering = true;
      if (await session.answer(invite)) {
        this.#activate();
        this.#replaces?.hangUp();
      }
    }
    return this.answered;
  }

  reject(status = 486): void {
    if (this.#incoming === undefined) throw new Error("Only an incoming call can be rejected");
    if (!Number.isInteger(status) || status < 400 || status > 699)
      throw new RangeError(`status must be from 400 to 699, not ${status}`);
    this.#stopRinging("local", status);
  }

  cancel(): void {
    if (this.#dialling === undefined) throw new Error("Only an outgoing call can be cancelled");
    if (this.#state === "ringing") this.hangUp();
  }

  hangUp(): void {
    this.#stopRinging("local", 603);
    this.#dialling?.cancel();
    if (this.#session === undefined) this.#end({ by: "local", status: 487 });
    else this.#session.hangUp();
  }

  hold(): Promise<void> {
    return this.#setHeld(true);
  }

  resume(): Promise<void> {
    return this.#setHeld(false);
  }

  async transfer(to: string | Call): Promise<void> {
    const { dialog } = this.#active();
    if (this.#transferring) throw new Error("The call is already being transferred");
    const { account } = this.#host.context;
    const target = typeof to === "string" ? account.uriOf(to) : this.#replacing(to);
    this.#transferring = true;
    try {
      await new Referral(dialog, target, account.uri).succeeded;
    } finally {
      this.#transferring = false;
    }
    this.hangUp();
  }

  /** The tags are named as the other call's peer sees them (RFC 3891 §3). A Contact need not be reachable by others. */
  #replacing(other: Call): string {
    const dialog = other instanceof PhoneCall && other !== this ? other.dialog : undefined;
    if (dialog === undefined) throw new Error("A call can be transferred only to another active call");
    const replaces = `${dialog.callId};to-tag=${dialog.remoteTag};from-tag=${dialog.localTag}`;
    return `${withoutHeaders(parseAddress(dialog.remote)?.uri ?? other.peer)}?Replaces=${encodeURIComponent(replaces)}`;
  }

  async #setHeld(held: boolean): Promise<void> {
    const session = this.#active();
    const settled = this.#audio.wish(held);
    session.renegotiate();
    return settled;
  }

  #active(): Session {
    if (this.#state === "ended") throw new SipError(481, "The call has ended");
    if (this.#state !== "active" || this.#session === undefined) throw new Error("The call has not been answered");
    return this.#session;
  }

  #dial(): void {
    const { dialogs, sender, endpoint } = this.#host.context;
    this.#dialling = dial(
      { dialogs, send: sender.first, invite: this.#invite },
      {
        progress: (reply) => this.#progress(reply),
        failed: (reply) => {
          const error = errorOf(reply);
          this.#end(
            { by: reply.flow === undefined ? "failure" : "remote", status: reply.status, cause: error.message },
            error,
          );
        },
        answered: (dialog, reply) => {
          this.#open(dialog, "caller")
            .answered(reply)
            .then(() => this.#activate(), endpoint.onFault);
        },
      },
    );
  }

  #progress(reply: Reply): void {
    if (reply.status === 100) return;
    const early = sdpIn(reply, this.#host.context.endpoint.maxMessageBytes);
    if (typeof early === "string") this.#audio.preview(early);
    this.emit("progress", reply.status);
  }

  #ring(invite: ServerTransaction, dialog: Dialog): void {
    const { headers } = invite.request;
    this.#incoming = invite;
    this.#open(dialog, "callee");
    invite.onCancel = () => this.#stopRinging("remote", 487);
    // RFC 3261 §13.3.1.
    const expires = parseSeconds(headers.get("expires")) ?? Infinity;
    this.#ringing = dialog.endpoint.clock.after(1000 * Math.min(expires, LONGEST_RING_SECONDS), () => {
      this.#stopRinging("failure", expires <= LONGEST_RING_SECONDS ? 487 : 480);
    });
    const routes = headers.lines("record-route").map((route): Field => ["Record-Route", route]);
    invite.reply(180, [...routes, ["Contact", dialog.state.contact]]);
  }

  #stopRinging(by: CallEnd["by"], status: number): void {
    if (this.#incoming?.answered !== false) return;
    this.#incoming.reply(status);
    this.#end({ by, status });
    this.#session?.hangUp();
  }

  #open(dialog: Dialog, role: "caller" | "callee"): Session {
    const events = {
      request: (transaction: ServerTransaction) => this.#serve(transaction, dialog),
      refused: (reply: Reply) => this.#audio.refused(errorOf(reply)),
      ended: (ending: Ending, cause?: string) => {
        // A caller may end an early dialog with BYE (RFC 3261 §15).
        if (ending === "they-left") this.#stopRinging("remote", 487);
        this.#end({ by: ENDED_BY[ending], ...(cause === undefined ? {} : { cause }) });
      },
    };
    const options = {
      negotiator: this.#audio,
      timer: SESSION_TIMER,
      supported: SUPPORTED,
      capabilities: [ALLOW],
      events,
    };
    return (this.#session = new Session(dialog, options, role));
  }

  #serve(transaction: ServerTransaction, dialog: Dialog): void {
    const { context, place, serve } = this.#host;
    if (transaction.request.method !== "REFER") return serve(transaction);
    const transfer = transferOf(context, transaction, dialog, place);
    if (transfer instanceof Refusal) transaction.refuse(transfer);
    else if (!this.emit("transfer", transfer)) transfer.reject();
  }

  /** Listeners run once the exchange is complete, so that they may hang up or throw. */
  #tell(emit: () => void): void {
    const { clock } = this.#host.context.endpoint;
    clock.after(0, () => this.#state === "ended" || emit());
  }

  #activate(): void {
    if (this.#state !== "ringing") return;
    this.#state = "active";
    this.#ringing?.cancel();
    this.#answered.resolve();
  }

  #end(end: CallEnd, error?: SipError): void {
    if (this.#state === "ended") return;
    this.#state = "ended";
    this.#ringing?.cancel();
    // Without a status, only a failed negotiation ends a call that was never active.
    const status = end.status ?? (end.by === "failure" ? 488 : 487);
    this.#answered.reject(error ?? new SipError(status, end.cause ?? `${status} ${reasonOf(status)}`));
    this.#audio.close(new SipError(481, "The call has ended"));
    this.#ended.resolve(end);
  }
}
