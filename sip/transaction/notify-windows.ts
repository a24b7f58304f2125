import type { Clock, Timer } from "../clock.ts";
import type { Request } from "../message/message.ts";
import type { Flow } from "../transport/flow.ts";
import type { Reply } from "./outgoing-request.ts";
import { T2 } from "./timers.ts";

/** What has a NOTIFY to send, and writes it only when its turn comes. */
export interface Waiter {
  /** Subscribers take turns, so that one with many subscriptions does not keep the others waiting. */
  readonly subscriber: string;
  flush(): void;
}

/** Bytes. Far below the backlog at which a connection is closed. */
const WINDOW = 1024 * 1024;
/**
 * After so long without an answer, another window is sent: the last may all have been for dead phones behind a
 * proxy that is alive. A peer that reads nothing thus reaches its connection's limit as its first NOTIFY times out.
 */
const SILENCE = T2;
/** A Via, a Content-Length and the rest of the first line. */
const FRAMING = 140;
/** A larger request may leave by TCP (RFC 3261 §18.1.1). */
const LARGEST_UNCOUNTED_DATAGRAM = 1300;

function keyOf({ connection, address, port }: Flow): string {
  return connection ?? `${address} ${port}`;
}

/** One peer's NOTIFYs as a stream of bytes. A response to one shows that the peer has read all before it. */
class Window {
  #sent = 0;
  #read = 0;
  #limit = WINDOW;
  #silence: Timer | undefined;
  /** By subscriber, in turn. */
  #waiting: Map<string, Set<Waiter>> | undefined;
  readonly #clock: Clock;
  readonly #forget: () => void;

  constructor(clock: Clock, forget: () => void) {
    this.#clock = clock;
    this.#forget = forget;
    this.#listen();
  }

  get isFull(): boolean {
    return this.#sent >= this.#limit;
  }

  /** Gives where these bytes end. */
  add(bytes: number): number {
    return (this.#sent += bytes);
  }

  hold(waiter: Waiter): void {
    const waiting = (this.#waiting ??= new Map<string, Set<Waiter>>());
    waiting.set(waiter.subscriber, (waiting.get(waiter.subscriber) ?? new Set<Waiter>()).add(waiter));
  }

  answered(end: number): void {
    if (end <= this.#read || this.#silence === undefined) return;
    this.#read = end;
    this.#reopenFrom(end);
  }

  /** Its place is free again, but that says nothing of those before it. */
  failed(end: number, bytes: number): void {
    if (end <= this.#read) return;
    this.#limit += bytes;
    this.#release();
  }

  #listen(): void {
    this.#silence = this.#clock.after(SILENCE, () => this.#reopenFrom(this.#sent));
  }

  #reopenFrom(position: number): void {
    this.#silence?.cancel();
    this.#silence = undefined;
    this.#limit = position + WINDOW;
    if (position === this.#sent && !this.#waiting?.size) return this.#forget();
    this.#listen();
    this.#release();
  }

  #release(): void {
    const waiting = this.#waiting;
    if (waiting === undefined) return;
    for (const [subscriber, waiters] of waiting) {
      if (this.isFull) return;
      const [first] = waiters;
      waiting.delete(subscriber);
      if (first === undefined) continue;
      waiters.delete(first);
      if (waiters.size > 0) waiting.set(subscriber, waiters);
      first.flush();
    }
  }
}

/**
 * Back-pressure for subscriptions that share a peer, as behind an edge proxy. It goes by responses rather than by a
 * socket's backlog, so it also holds for a connection that is yet to be opened, or that another process has.
 */
export class NotifyWindows {
  readonly #clock: Clock;
  readonly #windows = new Map<string, Window>();
  /** While there is none, a NOTIFY that fits a datagram costs no look-up. */
  #toDatagramPeers = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** True if the peer has too much unanswered. The waiter is then flushed when it has less. */
  holds(flow: Flow, waiter: Waiter): boolean {
    if (flow.connection === undefined && this.#toDatagramPeers === 0) return false;
    const window = this.#windows.get(keyOf(flow));
    if (window?.isFull !== true) return false;
    window.hold(waiter);
    return true;
  }

  /** Counts a NOTIFY that is about to leave, and gives what is to take its replies in place of `onReply`. */
  count({ uri, headers, body }: Request, flow: Flow, onReply: (reply: Reply) => void): (reply: Reply) => void {
    const bytes = FRAMING + uri.length + headers.toString().length + body.length;
    if (flow.connection === undefined && bytes <= LARGEST_UNCOUNTED_DATAGRAM) return onReply;
    return this.#counted(bytes, flow, onReply);
  }

  #counted(bytes: number, flow: Flow, onReply: (reply: Reply) => void): (reply: Reply) => void {
    const window = this.#windows.get(keyOf(flow)) ?? this.#open(flow);
    const end = window.add(bytes);
    return (reply) => {
      // Those who have waited go before this subscription's next.
      if (reply.flow === undefined) window.failed(end, bytes);
      else window.answered(end);
      onReply(reply);
    };
  }

  #open(flow: Flow): Window {
    const key = keyOf(flow);
    const datagramPeers = Number(flow.connection === undefined);
    const window = new Window(this.#clock, () => {
      this.#windows.delete(key);
      this.#toDatagramPeers -= datagramPeers;
    });
    this.#windows.set(key, window);
    this.#toDatagramPeers += datagramPeers;
    return window;
  }
}
