import { digestHash, type Role, type RoomAdmission } from "../../sip/index.ts";
import type { FocusContext } from "../context.ts";
import type { Occupants } from "../occupants.ts";
import type { Person } from "../person.ts";
import { without, type StoredState } from "../room-state.ts";

/** Who may do what in one room. */
export class Rights {
  readonly #context: FocusContext;
  readonly #name: string;
  readonly #state: StoredState;
  readonly #occupants: Occupants;
  /** The PIN with which each user subscribed or invited from outside, which is good until it changes. */
  readonly #shown = new Map<string, string | undefined>();

  constructor(context: FocusContext, name: string, state: StoredState, occupants: Occupants) {
    this.#context = context;
    this.#name = name;
    this.#state = state;
    this.#occupants = occupants;
  }

  get pin(): string | undefined {
    return this.#context.standingRoom(this.#name)?.pin;
  }

  /** The keys of those who hold the role by name, and not for having stayed longest. */
  get appointed(): readonly string[] {
    const { moderators, heirs } = this.#state.value;
    return [...(this.#context.standingRoom(this.#name)?.owners ?? []), ...without(moderators, ...heirs)];
  }

  /** The admins stand in for the owners of a standing room that has none. */
  isOwner({ kind, name, key }: Person): boolean {
    const owners = kind === "user" ? this.#context.standingRoom(this.#name)?.owners : undefined;
    if (owners === undefined) return false;
    return owners.length > 0 ? owners.includes(key) : this.#context.account(name)?.admin === true;
  }

  isModerator(person: Person): boolean {
    return this.#state.value.moderators.includes(person.key) || this.isOwner(person);
  }

  rolesOf(person: Person): readonly Role[] {
    if (this.isOwner(person)) return ["owner", "moderator"];
    if (this.isModerator(person)) return ["moderator"];
    return [person.kind === "guest" ? "guest" : "participant"];
  }

  /** Where a call of theirs would stand now. */
  admissionOf(person: Person, gavePin: boolean): RoomAdmission {
    const { locked, admitted, removed } = this.#state.value;
    if (this.isModerator(person)) return "admitted";
    if (this.#occupants.includes(person) && !removed.includes(person.key)) return "admitted";
    const known = admitted.includes(person.key);
    if (locked === true && !known) return "locked";
    if (person.kind === "guest") return known ? "admitted" : "lobby";
    if (this.pin !== undefined && !gavePin) return "pin";
    return removed.includes(person.key) ? "lobby" : "admitted";
  }

  notePin({ key }: Person): void {
    this.#shown.set(key, this.pin);
  }

  /** What to store with something that rests on the PIN which they have shown, to outlast a restart. */
  proofOfPin(person: Person): string | undefined {
    return this.#shown.get(person.key) === this.pin ? this.#proofFor(person) : undefined;
  }

  takeProofOfPin(person: Person, proof: string | undefined): void {
    if (proof !== undefined && proof === this.#proofFor(person)) this.notePin(person);
  }

  /** What stands between them and the roster. */
  accessOf(person: Person): RoomAdmission {
    if (person.kind !== "user") return this.#occupants.includes(person) ? "admitted" : "lobby";
    return this.admissionOf(person, this.#shown.get(person.key) === this.pin);
  }

  mayInvite(person: Person): boolean {
    if (person.kind !== "user" || this.accessOf(person) !== "admitted") return false;
    return this.#state.value.locked !== true || this.isModerator(person);
  }

  #proofFor({ key }: Person): string | undefined {
    return this.pin === undefined ? undefined : digestHash("SHA-256", `${key} ${this.pin}`);
  }
}
