import { signal } from "@preact/signals";
import { SessionState, type Invitation } from "sip.js";
import { isSettledElsewhere, partyIn } from "../../signalling/headers.ts";
import type { Line } from "../../signalling/line.ts";
import { subjectFrom } from "../../signalling/wishes.ts";
import type { Particulars } from "./phone-call.ts";

export interface IncomingCall extends Particulars {
  readonly id: string;
  answer(): void;
  decline(): void;
}

export interface Called {
  /** How many more calls the user can take. */
  room(): number;
  answer(invitation: Invitation, particulars: Particulars): void;
  missed(particulars: Particulars): void;
}

/** The calls that are ringing here. */
export class IncomingCalls {
  readonly ringing = signal<readonly IncomingCall[]>([]);
  readonly #line: Line;
  readonly #user: Called;

  constructor(line: Line, user: Called) {
    this.#line = line;
    this.#user = user;
  }

  invited(invitation: Invitation): void {
    const { request, body } = invitation;
    // Neither refusal is a 6xx, so the user's phones go on ringing.
    if (body && !/^m=audio /m.test(body)) return void invitation.reject({ statusCode: 488 });
    if (this.ringing.peek().length >= this.#user.room()) return void invitation.reject({ statusCode: 486 });

    const call: IncomingCall = {
      id: invitation.id,
      peer: this.#nameIn(request.getHeader("From")) ?? request.from.uri.toString(),
      subject: subjectFrom(request.getHeader("Subject") ?? request.getHeader("s") ?? ""),
      transferredBy: this.#nameIn(request.getHeader("Referred-By")),
      answer: () => this.#settle(call) && this.#user.answer(invitation, call),
      decline: () => this.#settle(call) && void invitation.reject({ statusCode: 603 }),
    };
    let isMissed = true;
    invitation.delegate = {
      onCancel: (cancel) => (isMissed = !isSettledElsewhere(cancel.request.getHeader("Reason"))),
    };
    // No CANCEL will come on a connection that has closed.
    const stopWatching = this.#line.state.subscribe(
      (state) => state === "down" && void invitation.dispose().catch(console.warn),
    );
    invitation.stateChange.addListener((state) => {
      stopWatching();
      if (state === SessionState.Terminated && this.#settle(call) && isMissed) this.#user.missed(call);
    });
    invitation.progress().catch(console.warn);
    this.ringing.value = [...this.ringing.peek(), call];
  }

  /** Someone outside keeps their host, so that they cannot pass for a colleague. */
  #nameIn(address: string | undefined): string | undefined {
    const party = partyIn(address);
    return party && (this.#line.isHome(party) ? party.user : `${party.user}@${party.host}`);
  }

  /** False if it had been settled already. */
  #settle(call: IncomingCall): boolean {
    const ringing = this.ringing.peek();
    if (!ringing.includes(call)) return false;
    this.ringing.value = ringing.filter((other) => other !== call);
    return true;
  }
}
