import {
  formatAddress,
  isWebSocket,
  randomToken,
  Session,
  type Acknowledge,
  type ConferenceEndpoint,
  type Dialog,
  type DisconnectionMethod,
  type Ending,
  type EndpointStatus,
  type Field,
  type Reply,
  type Timer,
  type ServerTransaction,
} from "../sip/index.ts";
import { ChatOutbox, type ChatMessage } from "./chat.ts";
import { FOCUS_CAPABILITIES, FOCUS_EXTENSIONS, type FocusContext } from "./context.ts";
import { negotiatorOf, type LegNegotiator } from "./leg-negotiator.ts";
import { Liveness } from "./liveness.ts";
import type { MediaLeg } from "./media/leg.ts";
import type { Occupant, Room } from "./room.ts";
import type { Member } from "./roster.ts";

export interface ParticipantOptions {
  readonly room: Room;
  readonly user: string;
  /** What their phone calls them, for an account that has no name. */
  readonly displayName?: string | undefined;
  /** Who asked us to ring them. Absent for someone who dials in. */
  readonly inviter?: string;
  /** Takes a request in the call's dialog that is not about the call itself. */
  readonly request: (transaction: ServerTransaction, dialog: Dialog) => void | Promise<void>;
}

const DISCONNECTION: Readonly<Record<Ending, DisconnectionMethod>> = {
  "they-left": "departed",
  "we-left": "booted",
  failed: "failed",
};

/** A browser that leaves closes its media as it sends its BYE, and the BYE may come second. */
const BYE_TIME = 1000;
/** Of what a phone wrote, in a roster that everyone is sent. */
const LONGEST_TEXT = 128;

/** One device's call with a room, from its first ring to its end, as the roster shows it. */
export class Participant implements Occupant {
  readonly user: string;
  readonly member: Member;
  /** The entity of this endpoint in the roster, for the device to know itself by. */
  readonly identity: Field;
  readonly negotiator: LegNegotiator;
  /** Stops the ringing, if they are expelled before they answer. */
  onExpelled: (() => void) | undefined;
  readonly #context: FocusContext;
  readonly #options: ParticipantOptions;
  readonly #entity: string;
  readonly #leg: MediaLeg;
  #session: Session | undefined;
  #liveness: Liveness | undefined;
  #outbox: ChatOutbox | undefined;
  #mediaLost: Timer | undefined;
  /** Absent until the roster has shown them. */
  #status: EndpointStatus | undefined;
  #joinedAt: string | undefined;

  constructor(context: FocusContext, options: ParticipantOptions) {
    const { room, user, displayName } = options;
    this.#context = context;
    this.#options = options;
    this.user = user;
    const entity = context.domain.uriOf(user);
    this.member = {
      entity,
      displayText: context.account(user)?.displayName ?? displayName?.slice(0, LONGEST_TEXT) ?? user,
    };
    // Not the device's Contact, which is unknown while it rings and would tell everyone its address.
    this.#entity = `${entity};endpoint=${randomToken(4)}`;
    this.identity = ["Moim-Endpoint", formatAddress(this.#entity)];
    this.#leg = room.enter(this, {
      changed: () => this.#showMedia(),
      renegotiate: () => this.#session?.renegotiate(),
      digit: () => undefined,
      silent: () => this.#liveness?.ask(),
      failed: (cause) => {
        this.#mediaLost ??= context.dialogs.endpoint.clock.after(BYE_TIME, () => this.interrupt(cause));
      },
    });
    this.negotiator = negotiatorOf(this.#leg, context.dialogs.endpoint.transport);
  }

  get call(): Dialog | undefined {
    return this.#session?.dialog;
  }

  /** False if the call was refused or cancelled. */
  async dialIn(invite: ServerTransaction, dialog: Dialog): Promise<boolean> {
    await this.#open(dialog, "callee").answer(invite);
    return this.#join(dialog);
  }

  ringing(status: "dialing-out" | "alerting"): void {
    this.#show(status);
  }

  /** Takes the answer to our dial-out. False if the call ended there, for want of usable media. */
  async answered(dialog: Dialog, reply: Reply, acknowledge: Acknowledge | undefined): Promise<boolean> {
    await this.#open(dialog, "caller").answered(reply, acknowledge);
    return this.#join(dialog);
  }

  deliver(message: ChatMessage): void {
    this.#outbox?.add(message);
  }

  expel(cause: string): void {
    if (this.#session !== undefined) return this.#session.hangUp(cause);
    this.onExpelled?.();
    this.leave("booted", cause);
  }

  interrupt(cause: string): void {
    if (this.#session === undefined) return this.expel(cause);
    this.#session.interrupt(cause);
  }

  makeWay(): void {
    const cause = "Replaced by another call";
    this.leave("departed", cause);
    this.#session?.hangUp(cause);
  }

  leave(method: DisconnectionMethod, reason: string | undefined): void {
    if (this.#status === "disconnected") return;
    const { room } = this.#options;
    const shown = this.#status !== undefined;
    this.#status = "disconnected";
    this.#liveness?.stop();
    this.#mediaLost?.cancel();
    this.#outbox?.clear();
    this.#leg.close();
    if (shown) {
      const disconnectionInfo = { when: this.#now(), reason: reason?.slice(0, LONGEST_TEXT) };
      room.roster.show(this.member, { ...this.#endpoint(), disconnectionMethod: method, disconnectionInfo });
    }
    if (this.#joinedAt !== undefined) {
      this.#context.attended({ event: "left", room: room.name, user: this.user, cause: reason });
      if (method === "failed") room.awaitReturn(this.user);
    }
    room.leave(this);
  }

  #open(dialog: Dialog, role: "caller" | "callee"): Session {
    const events = {
      request: (transaction: ServerTransaction) => this.#options.request(transaction, dialog),
      ended: (ending: Ending, cause?: string) => this.leave(DISCONNECTION[ending], cause),
    };
    const { sessionTimer: timer } = this.#context;
    const options = {
      timer,
      supported: FOCUS_EXTENSIONS,
      capabilities: [...FOCUS_CAPABILITIES, this.identity],
      events,
    };
    this.#session = new Session(dialog, { ...options, negotiator: this.negotiator }, role);
    return this.#session;
  }

  /** False if the call has already ended. */
  #join(dialog: Dialog): boolean {
    if (this.#status === "disconnected") return false;
    const { room } = this.#options;
    this.#joinedAt = this.#now();
    this.#outbox = new ChatOutbox(dialog, room, this.member);
    room.arrived(this);
    this.#liveness = new Liveness(dialog, this.#context.probeInterval, () => this.interrupt("The caller vanished"));
    this.#showMedia();
    this.#context.attended({ event: "joined", room: room.name, user: this.user });
    return true;
  }

  #showMedia(): void {
    if (this.#joinedAt === undefined) return;
    const { held, streams } = this.#leg;
    this.#liveness?.expectMedia(!held && streams.some(({ direction }) => direction === "sendrecv"));
    this.#show(held ? "on-hold" : "connected");
  }

  #show(status: EndpointStatus): void {
    if (this.#status === "disconnected") return;
    this.#status = status;
    const media = this.#leg.streams.map(({ id, kind, ssrc, content, direction }) => {
      return { id, type: kind, label: content, srcId: ssrc?.toString(), status: direction };
    });
    this.#options.room.roster.show(this.member, { ...this.#endpoint(), media });
  }

  #endpoint(): ConferenceEndpoint {
    const { inviter } = this.#options;
    const flow = this.call?.state.peer.flow;
    return {
      entity: this.#entity,
      displayText: flow && (isWebSocket(flow) ? "Browser" : "Phone"),
      referred: inviter === undefined ? undefined : { by: this.#context.domain.uriOf(inviter) },
      status: this.#status,
      joiningMethod: inviter === undefined ? "dialed-in" : "dialed-out",
      joiningInfo: this.#joinedAt === undefined ? undefined : { when: this.#joinedAt },
    };
  }

  #now(): string {
    return new Date(this.#context.dialogs.endpoint.clock.now()).toISOString();
  }
}
