import type { Timer } from "../../sip/index.ts";
import type { FocusParts } from "../parts.ts";
import { userCalled, type Person } from "../person.ts";
import type { WaitingInvitation } from "../room-state.ts";
import type { Room } from "../room.ts";
import type { Invitations } from "./invitations.ts";

/** A phone that has just registered or hung up needs a moment, and so does its user. */
const PAUSE = 2000;

function entityOfWaiting(userEntity: string, { id }: WaitingInvitation): string {
  return `${userEntity};endpoint=${id}`;
}

/** Invite when free: shows the invitations that wait in each room's state, drops them, and rings when it is time. */
export class WaitingList {
  readonly #parts: FocusParts;
  readonly #invitations: Invitations;
  /** What each roster shows, by id. */
  readonly #shown = new Map<Room, Map<string, { entry: WaitingInvitation; person: Person }>>();
  /** By user. */
  readonly #checks = new Map<string, Timer>();

  constructor(parts: FocusParts, invitations: Invitations) {
    this.#parts = parts;
    this.#invitations = invitations;
  }

  /** Called whenever a room's state or anyone's rights in it may have changed. */
  follow(room: Room): void {
    const { waiting } = room.state.value;
    if (waiting.length === 0 && !this.#shown.has(room)) return;
    const valid = waiting.filter((entry) => this.#holds(room, entry));
    // That comes back here.
    if (valid.length < waiting.length) return room.state.amend({ waiting: valid });

    const before = this.#shown.get(room);
    const now = new Map<string, { entry: WaitingInvitation; person: Person }>();
    for (const entry of waiting) {
      const person = userCalled(this.#parts, entry.user);
      if (person !== undefined) now.set(entry.id, { entry, person });
    }
    if (now.size > 0) this.#shown.set(room, now);
    else this.#shown.delete(room);
    for (const [id, { entry, person }] of before ?? [])
      if (!now.has(id)) this.#show(room, entry, person, "disconnected");
    for (const { entry, person } of now.values()) {
      this.#show(room, entry, person, "pending");
      this.availabilityChanged(entry.user);
    }
  }

  availabilityChanged(user: string): void {
    if (this.#shown.size === 0 || this.#checks.has(user) || this.#due(user).length === 0) return;
    const check = this.#parts.dialogs.endpoint.clock.after(PAUSE, () => {
      this.#checks.delete(user);
      // One room at a time: the others wait until they are free again.
      if (this.#due(user).some(([room, entry]) => this.#ring(room, entry))) this.availabilityChanged(user);
    });
    this.#checks.set(user, check);
  }

  #holds({ rights, occupants, state }: Room, entry: WaitingInvitation): boolean {
    const [inviter, invitee] = [entry.inviter, entry.user].map((name) => userCalled(this.#parts, name));
    if (inviter === undefined || invitee === undefined || occupants.of(invitee).some(({ present }) => present))
      return false;
    if (state.value.removed.includes(invitee.key) && !rights.isModerator(inviter)) return false;
    rights.takeProofOfPin(inviter, entry.proofOfPin);
    // After a restart the inviter's right may rest on a call that they have yet to make again.
    return rights.mayInvite(inviter) || (occupants.awaited.includes(undefined) && rights.accessOf(inviter) === "pin");
  }

  #due(user: string): [Room, WaitingInvitation][] {
    const due: [Room, WaitingInvitation][] = [];
    for (const [room, shown] of this.#shown) {
      for (const { entry } of shown.values()) {
        if (entry.user === user && this.#parts.isAvailableTo(entry.inviter, user)) due.push([room, entry]);
      }
    }
    return due;
  }

  /** False if it has to wait on, as when the room is full or all in it have been cut off. */
  #ring(room: Room, entry: WaitingInvitation): boolean {
    const [inviter, person] = [entry.inviter, entry.user].map((name) => userCalled(this.#parts, name));
    const flow = room.occupants.present[0]?.call?.state.peer.flow;
    const devices = this.#parts.devices(entry.user);
    if (inviter === undefined || person === undefined || flow === undefined || devices === undefined) return false;
    const invitee = { person, uri: person.entity, devices };
    if (this.#invitations.refuse(room, inviter, [invitee]) !== undefined) return false;
    room.roster.together(() => {
      room.state.amend({ waiting: room.state.value.waiting.filter(({ user }) => user !== entry.user) });
      this.#invitations.ring(room, inviter, invitee, flow);
    });
    return true;
  }

  /** That someone is not free is for the inviter and the moderators to know. */
  #show(room: Room, entry: WaitingInvitation, person: Person, status: "pending" | "disconnected"): void {
    const referred = { by: this.#parts.domain.uriOf(entry.inviter) };
    const endpoint = {
      entity: entityOfWaiting(person.entity, entry),
      referred,
      status,
      joiningMethod: "dialed-out" as const,
    };
    room.roster.show(room.memberOf(person), endpoint, { user: entry.inviter });
  }
}
