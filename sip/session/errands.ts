import type { Timer } from "../clock.ts";
import type { Dialog } from "../dialog/dialog.ts";
import type { Field, Headers } from "../message/headers.ts";
import { isSuccess, sequenceOf } from "../message/message.ts";
import { Refusal } from "../message/response.ts";
import type { Reply } from "../transaction/outgoing-request.ts";
import { T1, T2, TRANSACTION_TIMEOUT } from "../transaction/timers.ts";
import type { SessionOptions } from "./contract.ts";
import { SDP_FIELD } from "./negotiator.ts";
import type { SessionTimer } from "./session-timer.ts";

/** Why we send a request. Each does the work of those before it. */
const ERRANDS = ["retarget", "refresh", "offer"] as const;
type Errand = (typeof ERRANDS)[number];

/** How often in a row a peer may put off a request of ours, and for how many seconds (RFC 3261 §14.2). */
const MOST_DEFERRALS = 4;
const LONGEST_DEFERRAL = 10;

/** For what was on its way to a place that we have left, in case that still passes it on. */
export const STRAGGLING_TIME = 2 * T1;
/** For this long after our media has moved, a peer whose connection is down is tried often: it hears nothing. */
const URGENT_TIME = 15_000;

/** The wait in milliseconds after a 500 or 503, which a peer sends when it is busy or the request was overtaken. */
function deferralIn({ status, headers }: Reply): number | undefined {
  if (status !== 500 && status !== 503) return undefined;
  const seconds = Number(/^\d+/.exec(headers.get("retry-after") ?? "")?.[0] ?? 1);
  return 1000 * Math.min(seconds, LONGEST_DEFERRAL);
}

export interface ErrandsSession extends Pick<SessionOptions, "negotiator" | "keep"> {
  /** Calls `send` if the session is free. */
  proceed(): void;
  takeAnswer(reply: Reply): void;
  refused(reply: Reply): void;
  fail(cause: string | undefined): void;
}

/** The re-INVITEs and UPDATEs that a session sends: one at a time, and again until each has an outcome. */
export class Errands {
  allowsUpdate = false;
  /** An offer of ours, in a request or a response, has no answer yet. */
  offering = false;
  owesContact = false;
  readonly #dialog: Dialog;
  readonly #timer: SessionTimer;
  /** We chose the Call-ID. */
  readonly #caller: boolean;
  readonly #session: ErrandsSession;
  /** What we will send once the session is free. */
  #errand: Errand | undefined;
  #inviting = false;
  /** Our latest re-INVITE. */
  #reinvited: { readonly errand: Errand; readonly acknowledge: () => void; awaited: boolean } | undefined;
  #backOff: Timer | undefined;
  #deferrals = 0;
  #urgentUntil = 0;
  #stopped = false;

  constructor(dialog: Dialog, timer: SessionTimer, caller: boolean, session: ErrandsSession) {
    this.#dialog = dialog;
    this.#timer = timer;
    this.#caller = caller;
    this.#session = session;
  }

  get inviting(): boolean {
    return this.#inviting;
  }

  noteMethods(headers: Headers): void {
    if (headers.get("allow") !== undefined) this.allowsUpdate = headers.lists("allow", "update");
  }

  want(errand: Errand): void {
    if (this.#errand === undefined || ERRANDS.indexOf(errand) > ERRANDS.indexOf(this.#errand)) this.#errand = errand;
    this.#session.proceed();
  }

  offerUrgently(): void {
    this.#urgentUntil = this.#dialog.endpoint.clock.now() + URGENT_TIME;
    this.#backOff?.cancel();
    this.#backOff = undefined;
    this.want("offer");
  }

  /** A 2xx or its ACK may have been lost at the place that we have left, which would end the call (RFC 3261 §13.3.1.4). */
  relocated(): void {
    const invite = this.#reinvited;
    this.owesContact = true;
    if (invite?.awaited === false) invite.acknowledge();
    else if (invite !== undefined) {
      this.#dialog.endpoint.clock.after(STRAGGLING_TIME, () => {
        if (!invite.awaited) return;
        invite.awaited = this.#inviting = false;
        invite.acknowledge();
        this.want(invite.errand);
      });
    }
    this.want("retarget");
  }

  send(capabilities: () => readonly Field[]): void {
    const errand = this.#errand;
    if (errand === undefined || this.#stopped || this.#inviting || this.#backOff !== undefined) return;
    this.#errand = undefined;
    const fields = [...capabilities(), ...this.#timer.requestFields];
    // linphone 5.1 takes no new Contact from an UPDATE.
    if (errand === "refresh" && this.allowsUpdate && !this.owesContact) this.#update(fields, errand);
    else this.#reinvite(fields, errand).catch(this.#dialog.endpoint.onFault);
  }

  stop(): void {
    this.#stopped = true;
    this.#backOff?.cancel();
  }

  #update(fields: readonly Field[], errand: Errand): void {
    const { contact } = this.#dialog.state;
    this.#dialog.send(this.#dialog.build("UPDATE", fields), (reply) => {
      if (reply.status === 405 || reply.status === 501) {
        this.allowsUpdate = false;
        this.want(errand);
      } else if (reply.status >= 200) {
        this.#conclude(reply, errand, contact);
      }
    });
  }

  async #reinvite(fields: readonly Field[], errand: Errand): Promise<void> {
    const dialog = this.#dialog;
    this.#inviting = true;
    const offer = await this.#session.negotiator.offer(dialog.state.peer.flow);
    if (offer instanceof Refusal) return this.#session.fail(offer.cause);
    this.offering = true;
    if (this.#session.keep !== undefined) await this.#session.keep();
    if (this.#stopped) return;
    const invite = dialog.build("INVITE", [...fields, SDP_FIELD], Buffer.from(offer));
    const patience = dialog.endpoint.clock.after(TRANSACTION_TIMEOUT + T2, () => sent.cancel());
    const { contact } = dialog.state;
    const acknowledge = (): void =>
      dialog.endpoint.ack(dialog.build("ACK", [], undefined, sequenceOf(invite)), dialog.state.peer);
    const reinvited = { errand, acknowledge, awaited: true };
    this.#reinvited = reinvited;
    const sent = dialog.send(invite, (reply) => {
      if (reply.status < 200) return;
      patience.cancel();
      if (!reinvited.awaited) return isSuccess(reply.status) ? acknowledge() : undefined;
      reinvited.awaited = this.#inviting = this.offering = false;
      if (isSuccess(reply.status)) {
        dialog.retarget(reply);
        acknowledge();
        if (!this.#stopped) this.#session.takeAnswer(reply);
      }
      this.#conclude(reply, errand, contact);
    });
  }

  /** Acts on the final response to a re-INVITE or UPDATE of ours that had `contact` (RFC 3261 §14.1, RFC 4028 §10). */
  #conclude(reply: Reply, errand: Errand, contact: string): void {
    const { status, headers } = reply;
    if (this.#stopped) return;
    const deferral = this.#deferrals < MOST_DEFERRALS ? deferralIn(reply) : undefined;
    this.#deferrals = deferral === undefined ? 0 : this.#deferrals + 1;
    if (isSuccess(status)) {
      this.#dialog.retarget(reply);
      this.#timer.accepted(headers);
      this.owesContact &&= contact !== this.#dialog.state.contact;
    } else if (status === 408 && contact !== this.#dialog.state.contact) {
      this.want(errand);
    } else if (status === 408 && errand === "retarget") {
      // A NAT may let nothing in from our new place while the media goes on. The next refresh decides.
      this.#timer.retry();
    } else if (status === 408 || status === 481) {
      return this.#session.fail(status === 408 ? "No response came" : "The peer has forgotten the call");
    } else if (status === 491) {
      this.pause(this.#caller ? 2100 + 10 * Math.floor(Math.random() * 191) : 10 * Math.floor(Math.random() * 201));
      this.want(errand);
    } else if (status === 422 && this.#timer.tooShort(headers)) {
      this.want(errand);
    } else if (reply.flow === undefined) {
      // The connection is down. The peer may come back on another before the session timer runs out.
      this.pause(this.#dialog.endpoint.clock.now() < this.#urgentUntil ? T1 : T2);
      this.want(errand);
    } else if (deferral !== undefined) {
      this.pause(deferral);
      this.want(errand);
    } else {
      this.#timer.retry();
      if (errand === "offer") this.#session.refused(reply);
    }
    void this.#session.keep?.();
    this.#session.proceed();
  }

  pause(delay: number): void {
    this.#backOff?.cancel();
    this.#backOff = this.#dialog.endpoint.clock.after(delay, () => {
      this.#backOff = undefined;
      this.#session.proceed();
    });
  }
}
