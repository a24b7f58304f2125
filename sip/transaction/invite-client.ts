import type { Timer } from "../clock.ts";
import { parseAddress, tagOf } from "../message/address.ts";
import type { Field } from "../message/headers.ts";
import type { ParsedResponse } from "../message/parser.ts";
import type { ClientFailure, ClientMachine, ClientUser, Wire } from "./machine.ts";
import { shelved } from "./shelf.ts";
import { Retransmission, TRANSACTION_TIMEOUT } from "./timers.ts";

export interface InviteMessages {
  /** The ACK for a response of 300 or more. */
  ack(response: ParsedResponse): Buffer;
  sendCancel(fields: readonly Field[]): void;
}

function toTagOf({ headers }: ParsedResponse): string | undefined {
  return tagOf(parseAddress(headers.get("to") ?? ""));
}

/** RFC 3261 §17.1.1, as RFC 6026 §7.2 amends it, with the CANCEL rules of §9.1. */
export class InviteClient implements ClientMachine {
  readonly #wire: Wire;
  readonly #user: ClientUser;
  #state: "calling" | "proceeding" | "accepted" | "completed" | "terminated" = "calling";
  /** Until there is a response. */
  #invite: Buffer | undefined;
  /** Until there is a final one, since they hold the whole request. */
  #messages: InviteMessages | undefined;
  /** What goes in the CANCEL, once one is wanted. */
  #cancelFields: readonly Field[] | undefined;
  #ack: Buffer | undefined;
  #failedTag: string | undefined;
  #timer: Timer | undefined;

  constructor(wire: Wire, invite: Buffer, messages: InviteMessages, user: ClientUser) {
    this.#wire = wire;
    this.#invite = invite;
    this.#messages = messages;
    this.#user = user;
  }

  start(): void {
    const resend = this.#wire.reliable ? undefined : (): void => this.#send();
    this.#timer = new Retransmission(this.#wire.clock, Infinity, resend, () => this.abort("timeout")); // A and B
    this.#send();
  }

  /** The CANCEL waits for a provisional response, lest it overtake the INVITE. */
  cancel(fields: readonly Field[] = []): void {
    if (this.#cancelFields !== undefined || !this.#pending()) return;
    this.#cancelFields = fields;
    if (this.#state === "proceeding") this.#sendCancel(fields);
  }

  receive(response: ParsedResponse): void {
    const { status } = response;
    if (this.#pending()) this.#receiveWhilePending(response);
    else if (status >= 200 && status < 300 && this.#takesSuccess(response)) this.#user.response(response);
    else if (this.#ack !== undefined && status >= 300) this.#wire.send(this.#ack);
  }

  abort(failure: ClientFailure): void {
    if (!this.#pending()) return;
    this.#terminate();
    this.#user.failed(failure);
  }

  #pending(): boolean {
    return this.#state === "calling" || this.#state === "proceeding";
  }

  /** A proxy forwards a 2xx from one branch even after another's failure (§16.7), and that call must be ended. */
  #takesSuccess(response: ParsedResponse): boolean {
    return this.#state === "accepted" || (this.#state === "completed" && toTagOf(response) !== this.#failedTag);
  }

  #receiveWhilePending(response: ParsedResponse): void {
    const messages = this.#messages;
    this.#invite = undefined;
    if (response.status >= 200) this.#messages = undefined;
    if (response.status >= 300 && messages !== undefined) {
      this.#state = "completed";
      this.#failedTag = toTagOf(response);
      this.#ack = shelved(messages.ack(response));
      this.#wire.send(this.#ack);
      this.#after(this.#wire.reliable ? 0 : TRANSACTION_TIMEOUT, () => this.#terminate()); // Timer D
    } else if (response.status >= 200) {
      this.#state = "accepted";
      this.#after(TRANSACTION_TIMEOUT, () => this.#terminate()); // Timer M
    } else if (this.#state === "calling") {
      this.#state = "proceeding";
      this.#timer?.cancel();
      if (this.#cancelFields !== undefined) this.#sendCancel(this.#cancelFields);
    }
    this.#user.response(response);
  }

  #send(): void {
    if (this.#invite !== undefined && !this.#wire.send(this.#invite)) this.abort("transport");
  }

  #sendCancel(fields: readonly Field[]): void {
    this.#after(TRANSACTION_TIMEOUT, () => this.abort("timeout"));
    this.#messages?.sendCancel(fields);
  }

  #after(delay: number, action: () => void): void {
    this.#timer?.cancel();
    this.#timer = this.#wire.clock.after(delay, action);
  }

  #terminate(): void {
    this.#state = "terminated";
    this.#timer?.cancel();
    this.#wire.terminated();
  }
}
