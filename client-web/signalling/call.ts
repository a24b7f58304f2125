import { Core, Inviter, SessionState, type Invitation, type Session, type URI } from "sip.js";
import { pause } from "../platform/timers.ts";
import { answeredFinally, negotiateWith, type Negotiator } from "./description-handler.ts";
import { dialogIn, reasonIn } from "./headers.ts";
import type { Content, Line } from "./line.ts";
import { enclose } from "./recipients.ts";
import { onFinal, UNREACHABLE, type Reply } from "./reply.ts";
import { transfer, TransferRequest } from "./transfer.ts";

export interface Ending {
  /** The other side sent a BYE that means it. Otherwise the call broke, and is worth making again. */
  readonly isFinal: boolean;
  readonly text?: string | undefined;
}

export interface Dialling {
  readonly headers: readonly string[];
  /** Whom a conference factory is to ring. */
  readonly recipients?: Content | undefined;
  readonly onProgress?: (status: number) => void;
}

const UNUSABLE: Reply = { ...UNREACHABLE, status: 488, cause: "The browser could not set up the media" };
const CANCELLED: Reply = { ...UNREACHABLE, status: 487, cause: "Request Terminated" };

/** One INVITE dialog. */
export class Call {
  /** Not called for our own hanging up. */
  onEnded: ((ending: Ending) => void) | undefined;
  /** Without it, a REFER is refused. */
  onTransfer: ((request: TransferRequest) => void) | undefined;
  /** Is shown the headers of each INFO, and of each answer to a re-INVITE. */
  onNews: ((header: Reply["header"]) => void) | undefined;
  readonly #line: Line;
  readonly #negotiator: Negotiator;
  #session: Session | undefined;
  #isOffering = false;
  #needsOffer = false;

  constructor(line: Line, negotiator: Negotiator) {
    this.#line = line;
    this.#negotiator = negotiator;
  }

  get isEstablished(): boolean {
    return this.#session?.state === SessionState.Established;
  }

  /** The value of a Replaces header that names this call to the other side (RFC 3891). */
  get replaces(): string | undefined {
    const dialog = this.#session?.dialog;
    return dialog && `${dialog.callId};to-tag=${dialog.remoteTag};from-tag=${dialog.localTag}`;
  }

  /** Whether a Replaces header that we have received means this call. */
  isNamedBy(replaces: string): boolean {
    const dialog = this.isEstablished ? this.#session?.dialog : undefined;
    return dialogIn(replaces) === (dialog && `${dialog.callId};to-tag=${dialog.localTag};from-tag=${dialog.remoteTag}`);
  }

  async dial(target: URI, { headers, recipients, onProgress }: Dialling): Promise<Reply> {
    const line = this.#line;
    const extraHeaders = [...headers];
    const inviter = new Inviter(line.agent, target, { extraHeaders, params: { toUri: line.uriOf(target.user) } });
    if (recipients !== undefined) enclose(inviter.request, recipients);
    this.#adopt(inviter);
    const reply = await line.exchange((settle) => {
      const requestDelegate: Core.OutgoingRequestDelegate = {
        ...onFinal(settle),
        onProgress: ({ message }) => onProgress?.(message.statusCode ?? 0),
      };
      inviter.invite({ requestDelegate }).then(
        (request) => this.#oversee(inviter, request),
        () => settle(UNUSABLE),
      );
    });
    return reply.ok && !this.isEstablished ? UNUSABLE : reply;
  }

  /** Answers an INVITE. If it has no offer, this waits for the answer to ours in the ACK. Gives what went wrong. */
  answer(invitation: Invitation): Promise<Reply | undefined> {
    if (invitation.state !== SessionState.Initial) return Promise.resolve(CANCELLED);
    return new Promise((resolve) => {
      let failure = CANCELLED;
      this.#adopt(invitation, () => resolve(undefined));
      this.onEnded = ({ text }) => resolve({ ...failure, cause: text ?? failure.cause });
      invitation.accept().then(
        () => (invitation.body ? resolve(undefined) : (failure = UNUSABLE)),
        () => resolve(UNUSABLE),
      );
    });
  }

  /** Sends a re-INVITE as soon as one may be sent. Changes made meanwhile go together in the next. */
  async reoffer(): Promise<void> {
    this.#needsOffer = true;
    if (this.#isOffering) return;
    this.#isOffering = true;
    while (this.#needsOffer && this.isEstablished && this.#line.isUp) {
      this.#needsOffer = false;
      const reply = await this.#reinvite();
      const { status } = reply;
      if (reply.ok) this.onNews?.((name) => reply.header(name));
      // The dialog is gone (RFC 3261 §12.2.1.2), or is stuck on an offer whose answer was lost with the connection.
      if (status === 481 || status === 408 || status === UNREACHABLE.status) this.#end({ isFinal: false });
      if (status === 491 || status === 500) {
        this.#needsOffer = true;
        // RFC 3261 §14.1: whoever made the Call-ID waits the longer.
        await pause((this.#session instanceof Inviter ? 2100 : 100) + Math.random() * 1900);
      }
    }
    this.#isOffering = false;
  }

  /** Gives the final status of the other side's call to `target`, or 501 if it would not make one. */
  transfer(target: URI): Promise<number> {
    return this.#session === undefined ? Promise.resolve(481) : transfer(this.#line, this.#session, target);
  }

  hangUp(): void {
    this.onEnded = undefined;
    this.#negotiator.close();
    const session = this.#session;
    if (session?.state === SessionState.Established) session.bye().catch(console.warn);
    else session?.dispose().catch(console.warn);
  }

  /** Sees each response to an INVITE before SIP.js does. */
  #oversee(inviter: Inviter, request: Core.OutgoingInviteRequest): void {
    const { delegate } = request;
    let hasRung = false;
    request.delegate = {
      ...delegate,
      onAccept(response) {
        answeredFinally(inviter, response.message.body);
        delegate?.onAccept?.(response);
      },
      onProgress(response) {
        // SIP.js loses a CANCEL that crosses a challenge, and repeats the INVITE all the same.
        if (!hasRung && inviter.state === SessionState.Terminating) request.cancel();
        hasRung = true;
        delegate?.onProgress?.(response);
      },
    };
  }

  #adopt(session: Session, agreed?: () => void): void {
    this.#session = session;
    negotiateWith(session, this.#negotiator, agreed);
    let ending: Ending = { isFinal: false };
    session.delegate = {
      onBye: (bye) => {
        void bye.accept();
        const { cause, text } = reasonIn(bye.request.getHeader("Reason"));
        ending = { isFinal: cause !== 503, text };
      },
      onInfo: (info) => {
        void info.accept();
        this.onNews?.((name) => info.request.getHeader(name));
      },
      // Left to itself, SIP.js would call whomever the other side names.
      onRefer: (referral) => {
        const request = new TransferRequest(this.#line, session, referral);
        if (this.onTransfer === undefined) request.refuse(403);
        else this.onTransfer(request);
      },
    };
    session.stateChange.addListener((state) => state === SessionState.Terminated && this.#end(ending));
  }

  #reinvite(): Promise<Reply> {
    const session = this.#session;
    const crossed: Reply = { ...UNREACHABLE, status: 491 };
    if (session?.dialog?.signalingState !== Core.SignalingState.Stable) return Promise.resolve(crossed);
    return this.#line.exchange((settle) => {
      session.invite({ requestDelegate: onFinal(settle) }).catch(() => {
        void this.#negotiator.rollBack().finally(() => settle(crossed));
      });
    });
  }

  #end(ending: Ending): void {
    const { onEnded } = this;
    this.onEnded = undefined;
    onEnded?.(ending);
  }
}
