import type { Clock } from "../clock.ts";
import type { ParsedResponse } from "../message/parser.ts";

/** All that a transaction's state machine knows of the world. */
export interface Wire {
  readonly clock: Clock;
  readonly reliable: boolean;
  send(data: Buffer): boolean;
  terminated(): void;
}

export interface ServerWire extends Wire {
  /** In place of `terminated`: all that is left is to know the request again for 64·T1, and repeat `response` if any. */
  finished(response?: Buffer): void;
}

export interface ServerMachine {
  /** From the transaction user. */
  respond(status: number, data: Buffer): void;
  /** The request has come again. */
  retransmitted(): void;
  /** Ends a transaction that has sent nothing, with at most this one response. */
  abandon(data: Buffer | undefined): void;
}

export type ClientFailure = "timeout" | "transport";

export interface ClientUser {
  response(response: ParsedResponse): void;
  /** There will be no final response. */
  failed(failure: ClientFailure): void;
}

export interface ClientMachine {
  start(): void;
  receive(response: ParsedResponse): void;
  /** Ends a transaction that has had no final response. */
  abort(failure: ClientFailure): void;
}
