import { Refusal, type Flow, type ReferProgress } from "../../sip/index.ts";
import { keptOut } from "../door/refusals.ts";
import type { Serve } from "../participant.ts";
import type { FocusParts } from "../parts.ts";
import type { Person } from "../person.ts";
import { BranchWatch } from "../restart/branches.ts";
import type { Room } from "../room.ts";
import { Invitation } from "./invitation.ts";
import type { Invitee } from "./invitee.ts";

function keyOf(room: Room, { person, replaces = "" }: Invitee): string {
  return `${room.name} ${person.key} ${replaces}`;
}

/** The invitations that are ringing, in all rooms. */
export class Invitations {
  readonly #parts: FocusParts;
  readonly #serve: Serve;
  readonly #branches: BranchWatch;
  readonly #ringing = new Map<string, Invitation>();

  constructor(parts: FocusParts, serve: Serve) {
    this.#parts = parts;
    this.#serve = serve;
    this.#branches = new BranchWatch(parts.dialogs.endpoint);
  }

  /** Why the inviter may not have all these rung. */
  refuse(room: Room, inviter: Person, invitees: readonly Invitee[]): Refusal | undefined {
    const { rights, state, occupants } = room;
    if (inviter.kind !== "user") return new Refusal(403, "Only users may invite");
    const access = rights.accessOf(inviter);
    if (access !== "admitted") return keptOut(access);
    // Moving one's own call brings nobody in.
    if (!rights.mayInvite(inviter) && invitees.some(({ replaced }) => replaced === undefined)) return keptOut("locked");
    const removed = invitees.find(({ person }) => state.value.removed.includes(person.key));
    if (removed !== undefined && !rights.isModerator(inviter)) {
      return new Refusal(403, `Only a moderator may bring ${removed.person.name} back`);
    }
    const [first, ...others] = invitees.filter((invitee) => !this.#ringing.has(keyOf(room, invitee)));
    if (first === undefined) return undefined;
    const more = 1 + others.length;
    return occupants.refuse(first.person, "admitted", first.replaced, more) ?? this.#parts.quota.refuse(inviter, more);
  }

  /** `flow` is the way that the inviter's request came. */
  ring(room: Room, inviter: Person, invitee: Invitee, flow: Flow, progress?: ReferProgress): void {
    const key = keyOf(room, invitee);
    const ringing = this.#ringing.get(key);
    if (ringing !== undefined) return progress && ringing.report(progress);
    if (invitee.devices === undefined && progress !== undefined) return progress(480);
    const settled = (): void => void this.#ringing.delete(key);
    const invitation = new Invitation(this.#parts, {
      room,
      invitee,
      inviter,
      flow,
      serve: this.#serve,
      watch: this.#branches,
      settled,
    });
    this.#ringing.set(key, invitation);
    if (progress !== undefined) invitation.report(progress);
    invitation.start();
  }
}
