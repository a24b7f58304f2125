import { tagOf } from "../message/address.ts";
import type { Field, Headers } from "../message/headers.ts";
import { serializeResponse, type Response } from "../message/message.ts";
import type { ParsedRequest } from "../message/parser.ts";
import { refusalTo, responseTo, type Refusal } from "../message/response.ts";
import { hexOf, randomToken } from "../token.ts";
import type { Flow } from "../transport/flow.ts";
import type { ServerMachine } from "./machine.ts";

/** A response is kept and repeated as its transaction requires, or sent once and forgotten, or not sent at all. */
export type Keeping = "kept" | "once" | "dropped";

const TAG_SOURCES = ["via", "from", "call-id", "cseq"];

/** The same for each retransmission of a request, though nothing is remembered (RFC 3261 §8.2.7). It is no secret. */
export function statelessTag(request: Headers): string {
  let a = 0x811c9dc5 | 0;
  let b = 0;
  for (const key of TAG_SOURCES) {
    const value = request.get(key) ?? "";
    for (let at = 0; at < value.length; at++) {
      a = Math.imul(a ^ value.charCodeAt(at), 0x01000193);
      b = Math.imul(b ^ (b >>> 15) ^ a, 0x2c1b3c6d);
    }
  }
  return hexOf(a, b);
}

/** A request that has come in, and the means to answer it on the flow that it used. */
export class ServerTransaction {
  readonly request: ParsedRequest;
  readonly flow: Flow;
  /** Called with the CANCEL, if one comes before the final response. Without it, the answer is a 487. */
  onCancel: ((cancel: ParsedRequest) => void) | undefined;
  /** Called with a CANCEL that comes after the final response. It must be set before that response. */
  onLateCancel: ((cancel: ParsedRequest) => void) | undefined;
  /** Asked about the first response. The endpoint sets it, for as long as the handler's first turn lasts. */
  keeping: ((status: number) => Keeping) | undefined;
  readonly #machine: ServerMachine;
  readonly #mark: string;
  #tag: string | undefined;
  #answered = false;
  #kept: Keeping = "kept";

  constructor(request: ParsedRequest, flow: Flow, machine: ServerMachine, mark: string) {
    this.#mark = mark;
    this.request = request;
    this.flow = flow;
    this.#machine = machine;
    this.#tag = tagOf(request.to);
  }

  /** The To tag of our own responses. */
  get tag(): string {
    return (this.#tag ??= this.#mark + randomToken());
  }

  /** A final response has been sent. */
  get answered(): boolean {
    return this.#answered;
  }

  /** Sends a response as it stands. */
  respond(response: Response): void {
    this.#decide(response.status);
    const first = !this.#answered;
    this.#answered ||= response.status >= 200;
    if (this.#kept === "kept") this.#machine.respond(response.status, serializeResponse(response));
    else if (first) this.#machine.abandon(this.#kept === "once" ? serializeResponse(response) : undefined);
  }

  reply(status: number, fields?: readonly Field[], body?: Buffer): Response {
    this.#decide(status);
    const tag = status === 100 ? undefined : this.#tagToAdd();
    const response = responseTo(this.request.headers, status, tag, fields, body);
    this.respond(response);
    return response;
  }

  refuse(refusal: Refusal): void {
    this.#decide(refusal.status);
    this.respond(refusalTo(this.request.headers, refusal, this.#tagToAdd()));
  }

  #decide(status: number): void {
    if (this.keeping === undefined) return;
    this.#kept = this.keeping(status);
    this.keeping = undefined;
    if (this.#kept === "once") this.#tag ??= this.#mark + statelessTag(this.request.headers);
  }

  #tagToAdd(): string | undefined {
    return tagOf(this.request.to) === undefined ? this.tag : undefined;
  }
}
