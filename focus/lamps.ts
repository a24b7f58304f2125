import { randomToken, type CallReport, type Dialog } from "../sip/index.ts";
import type { FocusContext } from "./context.ts";
import type { Person } from "./person.ts";

export interface LampsSnapshot {
  readonly id: string;
}

/** Reports one call for the busy lamps of its user and of its standing room (RFC 4235). */
export class Lamps {
  readonly #context: FocusContext;
  readonly #room: string;
  readonly #person: Person;
  readonly #dialledOut: boolean;
  readonly #id: string;
  #state: CallReport["state"] = "terminated";
  #lightsRoom = false;

  constructor(
    context: FocusContext,
    room: string,
    person: Person,
    call: { dialledOut: boolean; stored: LampsSnapshot | undefined },
  ) {
    this.#context = context;
    this.#room = room;
    this.#person = person;
    this.#dialledOut = call.dialledOut;
    this.#id = call.stored?.id ?? randomToken();
  }

  snapshot(): LampsSnapshot {
    return { id: this.#id };
  }

  /** Presence tells only the user's own devices which room it is, and the call's identifiers. */
  report(state: CallReport["state"], dialog: Dialog | undefined): void {
    if (state === this.#state) return;
    this.#state = state;
    if (state === "terminated" && this.#lightsRoom) this.#reportRoom(state);
    const { reportCall, domain } = this.#context;
    const { kind, name } = this.#person;
    if (kind !== "user") return;
    const { callId, localTag: remoteTag, remoteTag: localTag } = dialog?.state ?? {};
    const direction = this.#dialledOut ? "recipient" : "initiator";
    const remote = { uri: domain.uriOf(this.#room) };
    reportCall({ address: name, id: `${this.#id}u`, state, direction, callId, localTag, remoteTag, remote });
  }

  /** The caller is in. One who is rung or kept waiting does not make the room busy. */
  lightRoom(): void {
    if (this.#lightsRoom || this.#context.standingRoom(this.#room) === undefined) return;
    this.#lightsRoom = true;
    this.#reportRoom("confirmed");
  }

  #reportRoom(state: CallReport["state"]): void {
    const direction = this.#dialledOut ? "initiator" : "recipient";
    this.#context.reportCall({ address: this.#room, id: `${this.#id}r`, state, direction });
  }
}
