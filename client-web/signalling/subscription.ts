import { Core, type URI } from "sip.js";
import { Alarm, backoff, type Cancel } from "../platform/timers.ts";
import type { Content, Line } from "./line.ts";
import { isPassing, onFinal, renewalDelay, UNREACHABLE, type Reply } from "./reply.ts";

export interface Topic {
  readonly target: URI;
  readonly event: string;
  readonly accept: string;
  readonly headers?: readonly string[];
  /** What only the SUBSCRIBE that opens a dialog carries. */
  readonly opening?: { readonly headers: readonly string[]; readonly content: Content };
}

export interface SubscriptionEvents {
  /** `isFirst` marks a new dialog, whose documents are numbered afresh. */
  readonly notified: (body: Uint8Array, isFirst: boolean, contentType: string) => void;
  /** The server will tell no more for now. It is asked again on the next connection. */
  readonly refused?: (status: number) => void;
}

const SECONDS = 3600;
/** The reasons for which RFC 6665 §4.1.3 says not to subscribe again, as the status that would refuse it. */
const FINAL_REASONS: Readonly<Record<string, number>> = { rejected: 403, noresource: 404, invariant: 404 };

export function isLive(dialog: Core.Subscription | undefined): dialog is Core.Subscription {
  return dialog !== undefined && dialog.subscriptionState !== Core.SubscriptionState.Terminated;
}

/** Ends a subscription's dialog. The NOTIFY that confirms it is still answered. */
export function unsubscribe(line: Line, dialog: Core.Subscription | undefined): void {
  if (!isLive(dialog)) return;
  dialog.delegate = undefined;
  if (line.isUp) dialog.unsubscribe().delegate = { onReject: () => dialog.dispose() };
  else dialog.dispose();
}

/** A subscription (RFC 6665) that is kept up across expiry, reconnection and the server's loss of it. */
export class Subscription {
  readonly #line: Line;
  readonly #topic: Topic;
  readonly #events: SubscriptionEvents;
  readonly #next = new Alarm();
  readonly #stopListening: Cancel;
  #dialog: Core.Subscription | undefined;
  /** Counts attempts, so that the late news of an abandoned one is known as such. */
  #attempt = 0;
  #failures = 0;
  #isStopped = false;
  /** Every NOTIFY after a gap asks for the full state, and one request for it is enough. */
  #isRefreshing = false;

  constructor(line: Line, topic: Topic, events: SubscriptionEvents) {
    this.#line = line;
    this.#topic = topic;
    this.#events = events;
    this.#stopListening = line.onUp(() => void this.refresh());
    void this.refresh();
  }

  /** Brings the full state. */
  async refresh(): Promise<void> {
    if (this.#isRefreshing) return;
    this.#isRefreshing = true;
    await this.#refresh().finally(() => (this.#isRefreshing = false));
  }

  stop(): void {
    this.#isStopped = true;
    this.#attempt++;
    this.#next.clear();
    this.#stopListening();
    unsubscribe(this.#line, this.#dialog);
    this.#dialog = undefined;
  }

  async #refresh(): Promise<void> {
    const dialog = this.#dialog;
    if (this.#isStopped || !this.#line.isUp) return;
    if (!isLive(dialog)) return this.#subscribe();
    const options = { extraHeaders: this.#headers() };
    const reply = await this.#line.exchange((settle) => dialog.subscribe(onFinal(settle), options));
    if (dialog !== this.#dialog || reply === UNREACHABLE) return;
    if (reply.ok) this.#renewAfter(reply);
    else await this.#subscribe();
  }

  #headers(): string[] {
    const { event, accept, headers = [] } = this.#topic;
    return [`Event: ${event}`, `Accept: ${accept}`, `Expires: ${SECONDS}`, this.#line.contact, ...headers];
  }

  async #subscribe(): Promise<void> {
    const line = this.#line;
    const attempt = ++this.#attempt;
    this.#dialog?.dispose();
    this.#dialog = undefined;
    const { target, opening } = this.#topic;
    const headers = [...this.#headers(), ...(opening?.headers ?? [])];
    const reply = await line.exchange((settle) =>
      line.agent.userAgentCore.subscribe(line.compose("SUBSCRIBE", target, headers, opening?.content), {
        ...onFinal(settle),
        onNotifyTimeout: () => attempt === this.#attempt && this.#retry(),
        onNotify: ({ request, subscription }) => {
          if (attempt === this.#attempt) return this.#opened(request, subscription);
          request.reject({ statusCode: 481 });
          subscription?.dispose();
        },
      }),
    );
    if (attempt !== this.#attempt || reply === UNREACHABLE) return;
    if (reply.ok) this.#renewAfter(reply);
    else if (isPassing(reply)) this.#retry();
    else this.#events.refused?.(reply.status);
  }

  #opened(request: Core.IncomingNotifyRequest, dialog: Core.Subscription | undefined): void {
    this.#dialog = dialog;
    if (dialog !== undefined) {
      dialog.delegate = { onNotify: (next) => this.#notified(next, false), onTerminated: () => this.#retry() };
    }
    this.#notified(request, true);
  }

  #notified(request: Core.IncomingNotifyRequest, isFirst: boolean): void {
    const { message } = request;
    request.accept();
    const type = message.getHeader("Content-Type") ?? "";
    if (message.body !== "") this.#events.notified(new TextEncoder().encode(message.body), isFirst, type);
    if (isLive(this.#dialog)) return void (this.#failures = 0);
    const reason = /reason=(\w+)/.exec(message.getHeader("Subscription-State") ?? "")?.[1];
    const status = FINAL_REASONS[reason ?? ""];
    if (status === undefined) return this.#retry();
    this.#next.clear();
    this.#events.refused?.(status);
  }

  #renewAfter(reply: Reply): void {
    this.#next.set(renewalDelay(Number(reply.header("Expires") ?? SECONDS)), () => void this.refresh());
  }

  #retry(): void {
    this.#next.set(backoff(this.#failures++), () => void this.refresh());
  }
}
