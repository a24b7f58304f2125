import { signal } from "@preact/signals";
import type { Invitation, URI } from "sip.js";
import { VoicePeer } from "../../media/voice-peer.ts";
import { Alarm } from "../../platform/timers.ts";
import { Call } from "../../signalling/call.ts";
import type { Reply } from "../../signalling/reply.ts";
import type { TransferRequest } from "../../signalling/transfer.ts";
import type { Means } from "../room-call.ts";

/** Who is at the other end, and why. */
export interface Particulars {
  /** A user, a number, or the address of someone outside. */
  readonly peer: string;
  readonly subject: string;
  readonly transferredBy?: string | undefined;
}

export interface PhoneCallEvents {
  /** It had been answered and is over, though the user did not hang up. */
  readonly ended: (isBroken: boolean) => void;
  readonly transferred: (request: TransferRequest) => void;
}

/** How long media may take to connect before the user is told that it is blocked. */
const CONNECT_MS = 8000;

/** One call with one person: its dialog and its media. */
export class PhoneCall {
  readonly particulars: Particulars;
  readonly phase = signal<"calling" | "ringing" | "queued" | "answering" | "up">("calling");
  readonly media = signal<"connecting" | "flowing" | "interrupted" | "blocked">("connecting");
  /** Whom we have asked the other side to call. */
  readonly transferringTo = signal<string | undefined>(undefined);
  /** It is about to give way to a conference. */
  readonly isMerging = signal(false);
  readonly voice: VoicePeer;
  answeredAt = 0;
  readonly #means: Means;
  readonly #events: PhoneCallEvents;
  readonly #call: Call;
  readonly #watchdog = new Alarm();
  #disposers: (() => void)[] = [];
  #isOver = false;

  constructor(means: Means, particulars: Particulars, events: PhoneCallEvents) {
    this.#means = means;
    this.particulars = particulars;
    this.#events = events;
    const iceServers = means.iceServers().then((servers) => [...(servers ?? [])]);
    this.voice = new VoicePeer(iceServers, means.capture.microphone);
    this.#call = new Call(means.line, this.voice);
  }

  get replaces(): string | undefined {
    return this.#call.replaces;
  }

  isNamedBy(replaces: string): boolean {
    return this.#call.isNamedBy(replaces);
  }

  /** Gives the final status of the other side's call to `target`. */
  refer(target: URI): Promise<number> {
    return this.#call.transfer(target);
  }

  async dial(headers: readonly string[]): Promise<Reply> {
    const onProgress = (status: number): void => {
      if (status === 182) this.phase.value = "queued";
      else if (status === 180 || status === 183) this.phase.value = "ringing";
    };
    const reply = await this.#call.dial(this.#means.line.uriOf(this.particulars.peer), { headers, onProgress });
    if (reply.ok) this.#keep();
    return reply;
  }

  /** Gives what went wrong, if anything did. */
  async answer(invitation: Invitation): Promise<Reply | undefined> {
    this.phase.value = "answering";
    const failure = await this.#call.answer(invitation);
    if (failure === undefined) this.#keep();
    return failure;
  }

  async hold(isHolding: boolean): Promise<void> {
    if (this.voice.isHolding.peek() === isHolding) return;
    this.voice.isHolding.value = isHolding;
    await this.#call.reoffer();
  }

  /** Gives the final status of the other side's call to `user`. This call is left on hold. */
  async transfer(user: string): Promise<number> {
    this.transferringTo.value = user;
    await this.hold(true);
    const status = await this.#call.transfer(this.#means.line.uriOf(user));
    this.transferringTo.value = undefined;
    return status;
  }

  hangUp(): void {
    this.#isOver = true;
    this.#watchdog.clear();
    for (const dispose of this.#disposers.splice(0)) dispose();
    this.#call.hangUp();
  }

  #keep(): void {
    if (this.#isOver) return;
    this.answeredAt = Date.now();
    this.phase.value = "up";
    this.#call.onEnded = ({ isFinal }) => this.#events.ended(!isFinal);
    this.#call.onTransfer = this.#events.transferred;
    this.#watchdog.set(CONNECT_MS, () => (this.media.value = "blocked"));
    const catchUp = (): void => void (this.voice.isOutdated && this.#call.reoffer());
    this.#disposers = [this.#means.line.onUp(catchUp), this.voice.state.subscribe((state) => this.#watch(state))];
    catchUp();
  }

  #watch(state: RTCPeerConnectionState): void {
    const hasFlowed = this.media.peek() === "flowing" || this.media.peek() === "interrupted";
    if (state === "connected") {
      this.#watchdog.clear();
      this.media.value = "flowing";
    } else if (state === "failed" && hasFlowed) {
      this.#events.ended(true);
    } else if (state === "failed" || state === "disconnected") {
      this.media.value = hasFlowed ? "interrupted" : "blocked";
      this.#means.line.check();
    }
  }
}
