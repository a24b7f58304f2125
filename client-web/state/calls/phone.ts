import { batch, computed, signal } from "@preact/signals";
import type { Invitation } from "sip.js";
import { capabilitiesIn, type Capabilities } from "../../signalling/capabilities.ts";
import { calleeIn } from "../../signalling/headers.ts";
import type { TransferRequest } from "../../signalling/transfer.ts";
import { headersFor, isChoosy, NO_WISHES, subjectFrom, type Wishes } from "../../signalling/wishes.ts";
import type { Phrase } from "../../text/index.ts";
import type { Directory } from "../directory.ts";
import type { Notices } from "../notices.ts";
import type { Means } from "../room-call.ts";
import { IncomingCalls } from "./incoming-calls.ts";
import { whyNot } from "./outcome.ts";
import { PhoneCall, type Particulars } from "./phone-call.ts";

export interface PhoneMeans extends Means {
  readonly directory: Directory;
  readonly notices: Notices;
  /** A call and a conference cannot share the microphone. */
  readonly leaveMeeting: () => void;
}

/** Beyond this many, ringing ones included, a caller finds the tab busy. */
const MOST_CALLS = 3;

/** This tab's one-to-one calls. The first is in front, and all the others are on hold. */
export class Phone {
  readonly calls = signal<readonly PhoneCall[]>([]);
  readonly front = computed(() => this.calls.value.at(0));
  readonly incoming: IncomingCalls;
  readonly #means: PhoneMeans;
  /** Calls whose other side has sent us on to someone else, and so may hang up without a word. */
  readonly #passingOn = new WeakSet<PhoneCall>();

  constructor(means: PhoneMeans) {
    this.#means = means;
    this.incoming = new IncomingCalls(means.line, {
      room: () => MOST_CALLS - this.calls.peek().length,
      answer: (invitation, particulars) => void this.#answer(invitation, particulars),
      missed: ({ peer, subject }) => means.notices.warn((text) => text.calls.missed(this.#nameOf(peer), subject)),
    });
  }

  async call(peer: string, wishes: Wishes): Promise<void> {
    const call = this.#open({ peer, subject: subjectFrom(wishes.subject) });
    const reply = await call.dial(headersFor(wishes));
    if (reply.ok || !this.hangUp(call)) return;
    const isUnmet = reply.status === 480 && isChoosy(wishes);
    this.#means.notices.warn((text) =>
      isUnmet ? text.calls.noDeviceFits(this.#nameOf(peer)) : whyNot(text, this.#nameOf(peer), reply),
    );
  }

  /** Brings a call to the front, and takes it off hold. */
  resume(call: PhoneCall): void {
    this.#bringForward(call);
    void call.hold(false);
  }

  async transfer(call: PhoneCall, user: string): Promise<void> {
    const { notices, directory } = this.#means;
    const wasHolding = call.voice.isHolding.peek();
    void directory.lookUp(user);
    const status = await call.transfer(user);
    if (!this.calls.peek().includes(call)) return;
    if (status < 300) {
      this.hangUp(call);
      return notices.tell((text) => text.calls.transferred(this.#nameOf(call.particulars.peer), this.#nameOf(user)));
    }
    if (!wasHolding) this.#resumeIfInFront(call);
    notices.warn((text) =>
      status === 501
        ? text.calls.transferRefused(this.#nameOf(call.particulars.peer))
        : text.calls.notTransferred(whyNot(text, this.#nameOf(user), { status, cause: String(status) })),
    );
  }

  /** The call of ours that an INVITE is to take the place of (RFC 3891). */
  replacedBy({ request }: Invitation): PhoneCall | undefined {
    const replaces = request.getHeader("Replaces");
    return replaces === undefined ? undefined : this.calls.peek().find((call) => call.isNamedBy(replaces));
  }

  /** False if it was over already. */
  hangUp(call: PhoneCall): boolean {
    const calls = this.calls.peek();
    if (!calls.includes(call)) return false;
    call.hangUp();
    this.calls.value = calls.filter((other) => other !== call);
    return true;
  }

  hangUpAll(): void {
    batch(() => this.calls.peek().forEach((call) => this.hangUp(call)));
  }

  /** What the first of a user's devices to answer can do, or why none did. */
  async capabilitiesOf(user: string): Promise<Capabilities | Phrase> {
    const { line } = this.#means;
    const reply = await line.request("OPTIONS", line.uriOf(user), ["Accept: application/sdp"]);
    if (reply.ok) return capabilitiesIn(reply);
    const isSilent = reply.status === 480 || reply.status === 408;
    return (text) => (isSilent ? text.calls.noDeviceAnswers : whyNot(text, this.#nameOf(user), reply));
  }

  async #answer(invitation: Invitation, particulars: Particulars): Promise<void> {
    const call = this.#open(particulars);
    const failure = await call.answer(invitation);
    const replaced = this.replacedBy(invitation);
    if (failure === undefined && replaced !== undefined) this.hangUp(replaced);
    if (failure === undefined || !this.hangUp(call)) return;
    const name = this.#nameOf(particulars.peer);
    this.#means.notices.warn((text) =>
      failure.status === 487 ? text.calls.ended(name) : text.calls.failed(name, failure.cause),
    );
  }

  /** Only a call to this server is made on someone else's word, and only for someone who can hear us already. */
  async #follow(from: PhoneCall, request: TransferRequest): Promise<void> {
    const callee = calleeIn(request.referTo);
    if (callee === undefined || !this.#means.line.isHome(callee)) return request.refuse(403);
    if (from.voice.isHolding.peek() || from.isMerging.peek()) return request.refuse(486);
    request.accept();
    this.#passingOn.add(from);
    const { peer: transferredBy, subject } = from.particulars;
    const call = this.#open({ peer: callee.user, subject, transferredBy });
    const referredBy = request.referredBy === undefined ? [] : [`Referred-By: ${request.referredBy}`];
    const reply = await call.dial([...headersFor({ ...NO_WISHES, subject }), ...referredBy]);
    if (!reply.ok && this.hangUp(call)) {
      this.#means.notices.warn((text) => text.calls.notTransferred(whyNot(text, this.#nameOf(callee.user), reply)));
    }
    await request.report(reply.status);
    this.#passingOn.delete(from);
    if (reply.ok) this.hangUp(from);
    else this.#resumeIfInFront(from);
  }

  #open(particulars: Particulars): PhoneCall {
    const { directory, notices, leaveMeeting } = this.#means;
    void directory.lookUp(particulars.peer);
    const call: PhoneCall = new PhoneCall(this.#means, particulars, {
      ended: (isBroken) => this.#ended(call, isBroken),
      transferred: (request) => void this.#follow(call, request),
    });
    batch(() => {
      leaveMeeting();
      notices.clear();
      this.#bringForward(call);
    });
    return call;
  }

  /** A call that nobody has answered yet cannot be held, so it is given up. */
  #bringForward(call: PhoneCall): void {
    const others = this.calls.peek().filter((other) => other !== call);
    this.calls.value = [call, ...others];
    for (const other of others) {
      if (other.phase.peek() === "up") void other.hold(true);
      else this.hangUp(other);
    }
  }

  #resumeIfInFront(call: PhoneCall): void {
    if (call === this.front.peek()) void call.hold(false);
  }

  #ended(call: PhoneCall, isBroken: boolean): void {
    if (!this.hangUp(call) || this.#passingOn.has(call) || call.isMerging.peek()) return;
    const name = this.#nameOf(call.particulars.peer);
    if (isBroken) this.#means.notices.warn((text) => text.calls.dropped(name));
    else this.#means.notices.tell((text) => text.calls.ended(name));
  }

  #nameOf(user: string): string {
    return this.#means.directory.nameOf(user);
  }
}
