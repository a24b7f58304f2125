import { signal } from "@preact/signals";
import { SessionState, type Core, type Invitation } from "sip.js";
import { after } from "../platform/timers.ts";
import { calleeIn, isSettledElsewhere, partyIn } from "../signalling/headers.ts";
import type { Line } from "../signalling/line.ts";
import { Referral } from "../signalling/referral.ts";
import type { Refusal } from "./room-call.ts";
import type { RoomAddress } from "./roster.ts";

/** Someone's wish that we join a room, whether it came as the focus's INVITE or as their own REFER. */
export interface Summons {
  readonly id: string;
  readonly from: string;
  readonly room: string;
  accept(): void;
  decline(): void;
}

export interface Summoned {
  isIn(room: string): boolean;
  answer(invitation: Invitation): Promise<Refusal | undefined>;
  dial(room: RoomAddress): Promise<Refusal | undefined>;
  missed(summons: Summons): void;
}

const ASKING_MS = 60_000;
const MOST_WAITING = 5;

/** The invitations that wait for the user's answer. */
export class Summonses {
  readonly waiting = signal<readonly Summons[]>([]);
  readonly #line: Line;
  readonly #user: Summoned;

  constructor(line: Line, user: Summoned) {
    this.#line = line;
    this.#user = user;
  }

  invited(invitation: Invitation, room: string): void {
    const { request } = invitation;
    // Neither refusal is a 6xx, so the user's phones go on ringing.
    if (invitation.body) return void invitation.reject({ statusCode: 488 });
    if (this.#user.isIn(room) || this.#isSwamped) return void invitation.reject({ statusCode: 486 });

    const answer = async (): Promise<void> => {
      await this.#user.answer(invitation);
      // It could not be answered, and the user's phones may do better.
      if (invitation.state === SessionState.Initial) await invitation.reject({ statusCode: 480 });
    };
    const summons: Summons = {
      id: request.callId,
      from: partyIn(request.getHeader("Referred-By"))?.user ?? room,
      room,
      accept: () => this.#settle(summons) && void answer(),
      decline: () => this.#settle(summons) && void invitation.reject({ statusCode: 603 }),
    };
    let wasTakenElsewhere = false;
    invitation.delegate = {
      onCancel: (cancel) => (wasTakenElsewhere = isSettledElsewhere(cancel.request.getHeader("Reason"))),
    };
    invitation.stateChange.addListener((state) => {
      if (state === SessionState.Terminated && this.#settle(summons) && !wasTakenElsewhere) this.#user.missed(summons);
    });
    invitation.progress().catch(console.warn);
    this.#show(summons);
  }

  referred(request: Core.IncomingReferRequest): void {
    const { message } = request;
    const room = this.#roomIn(message);
    if (room === undefined) return void request.reject({ statusCode: 403 });
    if (!message.hasHeader("Contact")) return void request.reject({ statusCode: 400 });
    if (this.#isSwamped) return void request.reject({ statusCode: 486 });
    const referral = new Referral(this.#line, request);
    if (this.#user.isIn(room.name)) return referral.report(200);

    const dial = async (): Promise<void> => referral.report((await this.#user.dial(room))?.status ?? 200);
    const summons: Summons = {
      id: message.callId,
      from: message.from.uri.user ?? "",
      room: room.name,
      accept: () => this.#settle(summons) && void dial(),
      decline: () => this.#settle(summons) && referral.report(603),
    };
    referral.onAbandoned = () => this.#settle(summons);
    after(ASKING_MS, () => {
      if (!this.#settle(summons)) return;
      referral.report(408);
      this.#user.missed(summons);
    });
    referral.report(180);
    this.#show(summons);
  }

  get #isSwamped(): boolean {
    return this.waiting.peek().length >= MOST_WAITING;
  }

  /** Only a call to this server is ever made on someone else's word. */
  #roomIn(refer: Core.IncomingRequestMessage): RoomAddress | undefined {
    const target = refer.getHeader("Refer-To") ?? "";
    const party = calleeIn(target);
    if (party === undefined || !this.#line.isHome(party)) return undefined;
    return { name: party.user, pin: /;pin=(\d+)/.exec(target)?.[1] };
  }

  #show(summons: Summons): void {
    this.waiting.value = [...this.waiting.peek(), summons];
  }

  /** False if it had been settled already. */
  #settle(summons: Summons): boolean {
    const waiting = this.waiting.peek();
    if (!waiting.includes(summons)) return false;
    this.waiting.value = waiting.filter((other) => other !== summons);
    return true;
  }
}
