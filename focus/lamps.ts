import { randomToken, type CallReport, type Dialog } from "../sip/index.ts";
import type { FocusContext } from "./context.ts";
import type { Person } from "./person.ts";

export interface LampsSnapshot {
  readonly id: string;
  readonly isOpen: boolean;
}

/**
 * Reports one call for the busy lamps of its user and of its standing room (RFC 4235). Anyone may watch a lamp, so
 * it names the other side only where anyone could have read that in the roster.
 */
export class Lamps {
  readonly #context: FocusContext;
  readonly #room: string;
  readonly #person: Person;
  readonly #dialledOut: boolean;
  readonly #isStanding: boolean;
  readonly #id: string;
  #isOpen: boolean;
  #state: CallReport["state"] | undefined;

  constructor(
    context: FocusContext,
    room: string,
    person: Person,
    call: { dialledOut: boolean; locked: boolean; stored: LampsSnapshot | undefined },
  ) {
    const standing = context.standingRoom(room);
    this.#context = context;
    this.#room = room;
    this.#person = person;
    this.#dialledOut = call.dialledOut;
    this.#isStanding = standing !== undefined;
    this.#isOpen = this.#isStanding && standing?.pin === undefined && !call.locked && person.kind === "user";
    this.#isOpen &&= call.stored?.isOpen ?? true;
    this.#id = call.stored?.id ?? randomToken();
  }

  snapshot(): LampsSnapshot {
    return { id: this.#id, isOpen: this.#isOpen };
  }

  /** The room has been locked or given a PIN. */
  conceal(dialog: Dialog | undefined): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    if (this.#state !== undefined) this.#send(this.#state, dialog);
  }

  report(state: CallReport["state"], dialog: Dialog | undefined): void {
    if (state === (this.#state ?? "terminated")) return;
    this.#send((this.#state = state), dialog);
  }

  #send(state: CallReport["state"], dialog: Dialog | undefined): void {
    const { reportCall, domain } = this.#context;
    const { kind, name, entity, displayText } = this.#person;
    const [theirs, ours] = this.#dialledOut
      ? (["recipient", "initiator"] as const)
      : (["initiator", "recipient"] as const);
    if (kind === "user") {
      const { callId, localTag: remoteTag, remoteTag: localTag } = dialog?.state ?? {};
      const remote = this.#isOpen ? { uri: domain.uriOf(this.#room) } : undefined;
      reportCall({ address: name, id: `${this.#id}u`, state, direction: theirs, callId, localTag, remoteTag, remote });
    }
    if (!this.#isStanding) return;
    // Without Call-ID and tags, with which a watcher could speak within someone else's call.
    const remote = this.#isOpen ? { uri: entity, displayName: displayText } : undefined;
    reportCall({ address: this.#room, id: `${this.#id}r`, state, direction: ours, remote });
  }
}
