import { Refusal, type Clock, type RoomAdmission, type Timer } from "../sip/index.ts";
import type { Occupant } from "./occupant.ts";
import type { Person } from "./person.ts";

/** The stored note that someone is awaited. */
export interface Absence {
  save(): Promise<void>;
  end(): void;
}

/** How long a meeting waits for someone who was cut off. */
const RETURN_TIME = 120_000;
const MOST_IN_LOBBY = 100;
/** For each person, so that one who is kept out cannot take up the places of others. */
const MOST_WAITING_CALLS = 3;

/** The calls of one room, and the people who were cut off and may yet come back. */
export class Occupants {
  readonly #clock: Clock;
  readonly #capacity: number;
  readonly #noteAbsence: (person: Person) => Absence;
  readonly #all = new Set<Occupant>();
  readonly #byPerson = new Map<string, readonly Occupant[]>();
  /** After a long outage we do not know who was there, and that wait is under no key. */
  readonly #awaited = new Map<
    string | undefined,
    { person: Person | undefined; timer: Timer; absence: Absence | undefined }
  >();

  constructor(clock: Clock, capacity: number, noteAbsence: (person: Person) => Absence) {
    this.#noteAbsence = noteAbsence;
    this.#clock = clock;
    this.#capacity = capacity;
  }

  get size(): number {
    return this.#all.size;
  }

  /** The longest there first. */
  get all(): readonly Occupant[] {
    return [...this.#all];
  }

  get present(): readonly Occupant[] {
    return this.all.filter(({ present }) => present);
  }

  /** Undefined stands for those who were there before a restart. */
  get awaited(): readonly (Person | undefined)[] {
    return [...this.#awaited.values()].map(({ person }) => person);
  }

  /** Someone is in the room or on their way back to it. Outsiders alone could be answering machines, and cost money. */
  get meeting(): boolean {
    if (this.#awaited.size > 0) return true;
    for (const { call, admission, person } of this.#all) {
      if (call !== undefined && admission === "admitted" && person.kind !== "outsider") return true;
    }
    return false;
  }

  of({ key }: Person): readonly Occupant[] {
    return this.#byPerson.get(key) ?? [];
  }

  /** They are in the room, being rung by it, or expected back. */
  includes(person: Person): boolean {
    return this.#awaited.has(person.key) || this.of(person).some(({ admission }) => admission === "admitted");
  }

  /** Why more calls cannot have this admission. `leaving` will make way for them. */
  refuse(person: Person, admission: RoomAdmission, leaving?: Occupant, more = 1): Refusal | undefined {
    const alike = this.all.filter((occupant) => occupant.admission === admission && occupant !== leaving);
    if (alike.length + more > this.#capacity)
      return new Refusal(486, `A room holds at most ${this.#capacity} participants`);
    if (admission === "admitted") return undefined;
    if (admission === "lobby" && alike.length >= MOST_IN_LOBBY) return new Refusal(486, "The lobby is full");
    const own = this.of(person).filter((occupant) => occupant.admission !== "admitted" && occupant !== leaving);
    return own.length < MOST_WAITING_CALLS ? undefined : new Refusal(486, "You are already waiting at this room");
  }

  add(occupant: Occupant): void {
    this.#all.add(occupant);
    this.#byPerson.set(occupant.person.key, [...this.of(occupant.person), occupant]);
  }

  delete(occupant: Occupant): void {
    const others = this.of(occupant.person).filter((other) => other !== occupant);
    this.#all.delete(occupant);
    if (others.length > 0) this.#byPerson.set(occupant.person.key, others);
    else this.#byPerson.delete(occupant.person.key);
  }

  await(person: Person | undefined, givenUp: () => void): void {
    this.stopAwaiting(person);
    const timer = this.#clock.after(RETURN_TIME, () => {
      this.stopAwaiting(person);
      givenUp();
    });
    this.#awaited.set(person?.key, { person, timer, absence: person && this.#noteAbsence(person) });
  }

  /** Resolves once it is stored who is awaited. */
  async stored(): Promise<void> {
    await Promise.all([...this.#awaited.values()].flatMap(({ absence }) => absence?.save() ?? []));
  }

  stopAwaiting(person: Person | undefined): void {
    this.#awaited.get(person?.key)?.timer.cancel();
    this.#awaited.get(person?.key)?.absence?.end();
    this.#awaited.delete(person?.key);
  }
}
