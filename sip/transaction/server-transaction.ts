import { tagOf } from "../message/address.ts";
import type { Field } from "../message/headers.ts";
import { serializeResponse, type Response } from "../message/message.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { refusalTo, responseTo, type Refusal } from "../message/response.ts";
import { randomToken } from "../token.ts";
import type { Flow } from "../transport/flow.ts";
import type { ServerMachine } from "./machine.ts";

/** A request that has come in, and the means to answer it on the flow that it used. */
export class ServerTransaction {
  readonly request: ParsedRequest;
  readonly flow: Flow;
  /** Called with the CANCEL, if one comes before the final response. Without it, the answer is a 487. */
  onCancel: ((cancel: ParsedRequest) => void) | undefined;
  /** Called with a CANCEL that comes after the final response. */
  onLateCancel: ((cancel: ParsedRequest) => void) | undefined;
  readonly #machine: ServerMachine;
  #tag: string | undefined;
  #answered = false;

  constructor(request: ParsedRequest, flow: Flow, machine: ServerMachine) {
    this.request = request;
    this.flow = flow;
    this.#machine = machine;
    this.#tag = tagOf(request.to);
  }

  /** The To tag of our own responses. */
  get tag(): string {
    return (this.#tag ??= randomToken());
  }

  /** A final response has been sent. */
  get answered(): boolean {
    return this.#answered;
  }

  /** Sends a response as it stands. */
  respond(response: Response): void {
    this.#answered ||= response.status >= 200;
    this.#machine.respond(response.status, serializeResponse(response));
  }

  reply(status: number, fields?: readonly Field[], body?: Buffer): Response {
    const tag = status === 100 ? undefined : this.#tagToAdd();
    const response = responseTo(this.request.headers, status, tag, fields, body);
    this.respond(response);
    return response;
  }

  refuse(refusal: Refusal): void {
    this.respond(refusalTo(this.request.headers, refusal, this.#tagToAdd()));
  }

  #tagToAdd(): string | undefined {
    return tagOf(this.request.to) === undefined ? this.tag : undefined;
  }
}
