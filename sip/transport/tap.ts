import { parseMessage, type Parsed } from "../message/parser.ts";
import type { Flow, LocalEnd, Transport } from "./flow.ts";

/** One message as it crossed the wire. It holds good only while the observer runs: copy what is to be kept. */
export interface Observed {
  readonly direction: "received" | "sent";
  readonly flow: Flow;
  /** Secrets and all. */
  readonly data: Buffer;
  /** Of a request, or of the request that a response answers; empty if there is none to read. Any text at all. */
  readonly method: string;
  /** Only a response has one. */
  readonly status: number | undefined;
  /** A sent message is parsed when this is first read, which `method` and `status` do not need. */
  readonly parsed: Parsed;
}

export type Observer = (message: Observed) => void;

const STATUS_AT = "SIP/2.0 ".length;
const CSEQ = Buffer.from("\r\nCSeq: ");
const CSEQ_METHOD = /^\d+\s+(\S+)/;

function methodOf(parsed: Parsed): string {
  if (parsed.kind === "request") return parsed.request.method;
  if (parsed.kind === "response") return parsed.response.cseq.method;
  return parsed.kind === "malformed" ? parsed.method : "";
}

/** Of a message that we wrote, in which only a status line has a slash as its fourth character. */
function statusOf(data: Buffer): number | undefined {
  if (data[3] !== 0x2f) return undefined;
  let status = 0;
  for (let at = STATUS_AT; at < STATUS_AT + 3; at++) status = 10 * status + (data[at] ?? 0) - 0x30;
  return status;
}

class Sent implements Observed {
  readonly direction = "sent";
  readonly flow: Flow;
  readonly data: Buffer;
  readonly status: number | undefined;
  #parsed: Parsed | undefined;

  constructor(flow: Flow, data: Buffer) {
    this.flow = flow;
    this.data = data;
    this.status = statusOf(data);
  }

  get method(): string {
    const { data } = this;
    if (this.status === undefined) return data.toString("latin1", 0, data.indexOf(0x20));
    const at = data.indexOf(CSEQ);
    // A response that is passed on keeps its sender's spelling of the header's name.
    if (at < 0) return methodOf(this.parsed);
    return CSEQ_METHOD.exec(data.toString("latin1", at + CSEQ.length, data.indexOf(0x0d, at + 1)))?.[1] ?? "";
  }

  get parsed(): Parsed {
    return (this.#parsed ??= parseMessage(this.data));
  }
}

/** The sending half of a transport, which shows observers what leaves by it and what it is told has arrived. */
export class Tap implements Pick<Transport, "send" | "localEnd"> {
  readonly #transport: Transport;
  readonly #onFault: (error: unknown) => void;
  readonly #observers = new Set<Observer>();

  constructor(transport: Transport, onFault: (error: unknown) => void) {
    this.#transport = transport;
    this.#onFault = onFault;
  }

  observe(observer: Observer): () => void {
    this.#observers.add(observer);
    return () => void this.#observers.delete(observer);
  }

  localEnd(flow: Flow): LocalEnd {
    return this.#transport.localEnd(flow);
  }

  send(flow: Flow, data: Buffer): boolean {
    const left = this.#transport.send(flow, data);
    if (left && this.#observers.size > 0) this.#show(new Sent(flow, data));
    return left;
  }

  received(flow: Flow, data: Buffer, parsed: Parsed): void {
    if (this.#observers.size === 0) return;
    const status = parsed.kind === "response" ? parsed.response.status : undefined;
    this.#show({ direction: "received", flow, data, method: methodOf(parsed), status, parsed });
  }

  #show(message: Observed): void {
    for (const observer of this.#observers) {
      try {
        observer(message);
      } catch (error) {
        this.#onFault(error);
      }
    }
  }
}
