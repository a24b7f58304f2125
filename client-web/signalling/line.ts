import { signal } from "@preact/signals";
import { URI, UserAgent, type Core, type UserAgentDelegate } from "sip.js";
import { after, Alarm, backoff, type Cancel } from "../platform/timers.ts";
import { OWN_FEATURES, OWN_HEADERS } from "./capabilities.ts";
import { handlerOf, SDP_TYPE } from "./description-handler.ts";
import { escaped, partyIn, type Party } from "./headers.ts";
import { withOwnContactOnly } from "./own-contact.ts";
import { onFinal, renewalDelay, UNREACHABLE, type Reply } from "./reply.ts";

export interface Identity {
  readonly user: string;
  readonly displayName: string | undefined;
  readonly domain: string;
  readonly digestUsername: string;
  readonly token: string;
  /** Makes the Contact, by which the server finds this tab's dialogs on a new connection. */
  readonly tab: string;
  /** A guest does not register. */
  readonly isGuest?: boolean;
}

export interface Content {
  readonly type: string;
  readonly text: string;
}

export interface LineEvents extends Pick<UserAgentDelegate, "onInvite" | "onMessage" | "onReferRequest"> {
  /** The server did not take our credentials. */
  readonly onUnauthorized: () => void;
  /** Whether a call is waiting for the connection to come back. */
  readonly isUrgent: () => boolean;
  /** SDP that lists our codecs, for the registrar and for whoever asks. */
  readonly codecs: () => string;
}

const REGISTRATION_SECONDS = 600;
const PING_INTERVAL_MS = 20_000;
const PING_DEADLINE_MS = 8000;
/** When the media has stopped as well, and another node of a cluster may be ready to take us. */
const URGENT_DEADLINE_MS = 2000;
const URGENT_RETRY_MS = 1000;
const HURRIED_TRIES = 3;
/** Long enough for a BYE to be answered. */
const LINGER_MS = 1000;

/** Chromium delays each WebSocket by up to five seconds once many have failed, so a plain request goes first. */
async function isServerBack(deadline: number): Promise<boolean> {
  const asked = fetch("/healthz", { cache: "no-store", signal: AbortSignal.timeout(deadline) });
  return asked.then(({ status }) => status < 500).catch(() => false);
}

/** This tab's registered connection to the server, which mends itself. */
export class Line {
  readonly state = signal<"connecting" | "up" | "down">("connecting");
  readonly identity: Identity;
  readonly agent: UserAgent;
  readonly #events: LineEvents;
  readonly #upListeners = new Set<() => void>();
  readonly #unanswered = new Set<(reply: Reply) => void>();
  readonly #next = new Alarm();
  readonly #ping = new Alarm();
  readonly #closed = new AbortController();
  readonly #registration = { callId: crypto.randomUUID(), cseq: 0 };
  #failures = 0;

  constructor(identity: Identity, events: LineEvents) {
    this.identity = identity;
    this.#events = events;
    this.agent = new UserAgent({
      uri: this.uriOf(identity.user),
      displayName: escaped(identity.displayName ?? ""),
      authorizationUsername: identity.digestUsername,
      authorizationPassword: identity.token,
      contactName: identity.tab,
      viaHost: `${identity.tab}.invalid`,
      userAgentString: "Moim",
      logLevel: "error",
      gracefulShutdown: false,
      sendInitialProvisionalResponse: false,
      sipExtensionExtraSupported: ["replaces"],
      // The focus gives up first, and tells the inviter that nobody answered.
      noAnswerTimeout: 90,
      sessionDescriptionHandlerFactory: handlerOf,
      transportOptions: { server: `${location.origin.replace(/^http/, "ws")}/ws`, traceSip: false },
      delegate: {
        ...events,
        onConnect: () => (identity.isGuest ? this.#up() : void this.#register()),
        onDisconnect: () => this.#lost(),
      },
    });
    this.#answerOptions();
    const { transport } = this.agent;
    const receive = transport.onMessage;
    transport.onMessage = (message) => receive?.(withOwnContactOnly(message, identity.tab));
    this.agent.start().catch(() => this.#lost());
    const { signal: untilClosed } = this.#closed;
    addEventListener("online", () => this.check(), { signal: untilClosed });
    document.addEventListener("visibilitychange", () => document.hidden || this.check(), { signal: untilClosed });
  }

  get isUp(): boolean {
    return this.state.peek() === "up";
  }

  get contact(): string {
    return `Contact: ${this.agent.contact.toString()}`;
  }

  uriOf(name: string | undefined, parameters: Record<string, string> = {}): URI {
    return new URI("sip", name ?? "", this.identity.domain, undefined, parameters);
  }

  /** Whether someone is on this server. One without a name of its own has a port in its domain. */
  isHome({ host }: Party): boolean {
    return host === partyIn(`sip:any@${this.identity.domain}`)?.host;
  }

  /** Calls back each time the line has been registered on a new connection. */
  onUp(listener: () => void): Cancel {
    this.#upListeners.add(listener);
    return () => this.#upListeners.delete(listener);
  }

  /** Waits so long, or until the line is up on a new connection. */
  pauseOrUp(milliseconds: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const stops = [after(milliseconds, resolve), this.onUp(resolve)];
    return promise.finally(() => stops.forEach((stop) => stop()));
  }

  compose(method: string, target: URI, headers: string[], content?: Content): Core.OutgoingRequestMessage {
    const { userAgentCore: core, configuration } = this.agent;
    const body = content && { contentDisposition: "render", contentType: content.type, content: content.text };
    return core.makeOutgoingRequestMessage(
      method,
      target,
      configuration.uri,
      this.uriOf(target.user),
      {},
      headers,
      body,
    );
  }

  request(method: string, target: URI, headers: string[] = [], content?: Content): Promise<Reply> {
    return this.#send(this.compose(method, target, headers, content));
  }

  /** Runs one transaction. It ends as soon as the connection does, where SIP.js would wait out its timer. */
  async exchange(start: (settle: (reply: Reply) => void) => void): Promise<Reply> {
    if (!this.agent.isConnected()) return UNREACHABLE;
    const { promise, resolve } = Promise.withResolvers<Reply>();
    this.#unanswered.add(resolve);
    try {
      start(resolve);
      const reply = await promise;
      if (reply.status === 401 || reply.status === 407) this.#events.onUnauthorized();
      return reply;
    } finally {
      this.#unanswered.delete(resolve);
    }
  }

  /** Finds out now whether the server is there. A browser is not told when a connection dies silently. */
  check(isUrgent = false): void {
    if (this.state.peek() === "down" && !this.agent.isConnected()) return this.#connect();
    if (!this.isUp) return;
    this.#ping.set(isUrgent ? URGENT_DEADLINE_MS : PING_DEADLINE_MS, () => this.#drop());
    void this.request("OPTIONS", this.uriOf(undefined)).then(() => this.#pingLater());
  }

  async unregister(): Promise<void> {
    this.#next.clear();
    await this.#bind(0);
  }

  close(): void {
    this.#closed.abort();
    this.#lost();
    void this.agent.stop();
  }

  closeWhenQuiet(): void {
    after(LINGER_MS, () => this.close());
  }

  #send(message: Core.OutgoingRequestMessage): Promise<Reply> {
    return this.exchange((settle) => this.agent.userAgentCore.request(message, onFinal(settle)));
  }

  get #codecs(): Core.Body {
    return { contentDisposition: "session", contentType: SDP_TYPE, content: this.#events.codecs() };
  }

  /** SIP.js has no delegate for OPTIONS, and its own answer names no media and methods that we refuse. */
  #answerOptions(): void {
    const core = this.agent.userAgentCore;
    const receive = core.receiveIncomingRequestFromTransport.bind(core);
    core.receiveIncomingRequestFromTransport = (message): void => {
      if (message.method !== "OPTIONS" || message.toTag) return receive(message);
      const extraHeaders = [this.contact + OWN_FEATURES, ...OWN_HEADERS];
      const takesSdp = !message.hasHeader("Accept") || /\/(sdp|\*)/i.test(message.getHeaders("Accept").join());
      core.replyStateless(message, { statusCode: 200, extraHeaders, body: takesSdp ? this.#codecs : undefined });
    };
  }

  #bind(seconds: number): Promise<Reply> {
    const { userAgentCore: core, configuration } = this.agent;
    const { uri } = configuration;
    // Answering a challenge, and then a stale nonce, takes up the two numbers in between.
    this.#registration.cseq += 3;
    const headers = [this.contact + OWN_FEATURES, `Expires: ${seconds}`];
    return this.#send(
      core.makeOutgoingRequestMessage(
        "REGISTER",
        this.uriOf(undefined),
        uri,
        uri,
        this.#registration,
        headers,
        seconds > 0 ? this.#codecs : undefined,
      ),
    );
  }

  async #register(): Promise<void> {
    this.#next.set(PING_DEADLINE_MS, () => this.#drop());
    const reply = await this.#bind(REGISTRATION_SECONDS);
    if (reply === UNREACHABLE) return;
    if (!reply.ok) return this.#drop();
    const own = this.agent.contact.uri.user ?? "";
    const granted = new RegExp(`${own}@(?:"[^"]*"|[^,"\\r])*;expires=(\\d+)`).exec(
      reply.headers("Contact").join(),
    )?.[1];
    this.#next.set(renewalDelay(Number(granted ?? REGISTRATION_SECONDS)), () => void this.#register());
    this.#up();
  }

  #up(): void {
    this.#failures = 0;
    if (this.isUp) return;
    this.state.value = "up";
    this.#pingLater();
    for (const listener of Array.from(this.#upListeners)) listener();
  }

  #pingLater(): void {
    if (this.isUp) this.#ping.set(PING_INTERVAL_MS, () => this.check());
  }

  #connect(): void {
    this.#next.clear();
    this.agent.reconnect().catch(() => this.#lost());
  }

  #drop(): void {
    // This rejects when the next connection is begun before a dead one has finished closing.
    this.agent.transport.disconnect().catch(() => undefined);
  }

  #lost(): void {
    this.state.value = "down";
    this.#ping.clear();
    this.#next.clear();
    for (const settle of this.#unanswered) settle(UNREACHABLE);
    if (!this.#closed.signal.aborted) this.#retryLater();
  }

  #retryLater(): void {
    const delay = backoff(this.#failures++, this.#events.isUrgent() ? URGENT_RETRY_MS : undefined);
    this.#next.set(delay, () => void this.#retry());
  }

  async #retry(): Promise<void> {
    // Only the first tries are hurried, so that a slow network gets through in the end.
    const isHurried = this.#events.isUrgent() && this.#failures <= HURRIED_TRIES;
    const isBack = await isServerBack(isHurried ? URGENT_DEADLINE_MS : PING_DEADLINE_MS);
    if (this.#closed.signal.aborted || this.agent.isConnected()) return;
    if (isBack) this.#connect();
    else this.#retryLater();
  }
}
