import { committed, NOT_STORED, Refusal, Turns, type RecordStore } from "../sip/index.ts";

/** Someone to ring once they are free. */
export interface WaitingInvitation {
  readonly id: string;
  readonly user: string;
  readonly inviter: string;
  /** For an inviter who gave the PIN from outside. */
  readonly proofOfPin?: string | undefined;
}

/**
 * All that a meeting knows beyond its calls, as it is stored under the room's name. People are given by their
 * keys, and times in milliseconds since the epoch.
 */
export interface RoomState {
  /** The user who made it through the factory. Absent for a standing room. */
  readonly creator?: string | undefined;
  /** Besides a standing room's owners. */
  readonly moderators: readonly string[];
  /** Those who were left with the role, or given it by such a one. It gets them nobody else's recording. */
  readonly heirs: readonly string[];
  readonly locked?: boolean | undefined;
  readonly subject?: string | undefined;
  /** Who may come back past the lock and the lobby. */
  readonly admitted: readonly string[];
  /** Users who must wait in the lobby if they call again. */
  readonly removed: readonly string[];
  /** Whom a moderator has muted, on all their devices. */
  readonly silenced: readonly string[];
  /** The entities of the endpoints that have muted themselves. */
  readonly muted: readonly string[];
  readonly hands: readonly { readonly key: string; readonly since: number }[];
  readonly waiting: readonly WaitingInvitation[];
  /** `by` is a user's name. */
  readonly recording?: { readonly id: string; readonly by: string; readonly since: number } | undefined;
  readonly recordingFailure?: { readonly cause: string; readonly at: number } | undefined;
  /** The ids of all this meeting's recordings. */
  readonly recorded: readonly string[];
}

export const NO_MEETING: RoomState = {
  moderators: [],
  heirs: [],
  admitted: [],
  removed: [],
  silenced: [],
  muted: [],
  hands: [],
  waiting: [],
  recorded: [],
};

export function including(list: readonly string[], ...items: readonly string[]): readonly string[] {
  return [...new Set([...list, ...items])];
}

export function without(list: readonly string[], ...items: readonly string[]): readonly string[] {
  return list.filter((item) => !items.includes(item));
}

/** What a request comes to. */
export interface Decision {
  readonly change?: Partial<RoomState>;
  /** What to do to calls once the change is stored. */
  readonly effect?: () => void;
}

function same(one: RoomState, other: RoomState): boolean {
  return JSON.stringify(one) === JSON.stringify(other);
}

/** A room's state and its one writer. */
export class StoredState {
  #value: RoomState;
  #writing = false;
  /** How many meetings have ended. */
  #meeting = 0;
  readonly #name: string;
  readonly #store: RecordStore<Partial<RoomState>>;
  readonly #changed: () => void;
  readonly #turns = new Turns();
  readonly #askers = new Turns();

  constructor(name: string, store: RecordStore<Partial<RoomState>>, value: RoomState, changed: () => void) {
    this.#name = name;
    this.#store = store;
    this.#value = value;
    this.#changed = changed;
  }

  get value(): RoomState {
    return this.#value;
  }

  /** Stores the state as it is. False if that failed. */
  save(): Promise<boolean> {
    return this.#write(this.#value);
  }

  /**
   * For what someone asks: nothing changes unless it is stored. `accepted` runs before anyone else hears of it.
   * Askers take turns, so that one's many requests hold up no moderator.
   */
  async change(asker: string, decide: () => Decision | Refusal, accepted: () => void): Promise<Refusal | undefined> {
    let refusal = this.#askers.crowded(asker);
    if (refusal !== undefined) return refusal;
    const attempt = async (): Promise<void> => void (refusal = await this.#attempt(decide, accepted));
    await this.#askers.take(asker, () => this.#turns.take(this.#name, attempt));
    return refusal;
  }

  /** For what follows from events, which holds at once whether or not it can be stored. */
  amend(change: Partial<RoomState>): void {
    if (this.amendQuietly(change)) this.#changed();
  }

  /** Tells nobody, for a change that concerns one person and need cost the others nothing. False if it is none. */
  amendQuietly(change: Partial<RoomState>): boolean {
    const next = { ...this.#value, ...change };
    if (same(next, this.#value)) return false;
    this.#value = next;
    if (!this.#writing) void this.#write(next);
    return true;
  }

  /** Ends the meeting. A change that is being stored just now is overwritten, and then decided anew. */
  clear(): void {
    if (same(this.#value, NO_MEETING) && !this.#writing) return;
    this.#meeting++;
    this.#value = { ...NO_MEETING };
    void this.#write(this.#value);
    this.#changed();
  }

  async #attempt(decide: () => Decision | Refusal, accepted: () => void): Promise<Refusal | undefined> {
    const before = this.#value;
    const meeting = this.#meeting;
    let decision = decide();
    if (decision instanceof Refusal) return decision;
    const next = { ...before, ...decision.change };
    if (!same(next, before)) {
      this.#writing = true;
      const stored = await this.#write(next);
      this.#writing = false;
      if (this.#value === before) {
        if (!stored) return NOT_STORED;
        this.#value = next;
      } else if (stored && this.#meeting !== meeting) {
        void this.#write(this.#value);
        return this.#attempt(decide, accepted);
      } else {
        // Amendments have waited for this write. To start over for them would let a keypad put a command off for ever.
        decision = stored ? decide() : NOT_STORED;
        if (!(decision instanceof Refusal)) this.#value = { ...this.#value, ...decision.change };
        const settled = this.#write(this.#value);
        if (decision instanceof Refusal) {
          await settled;
          return decision;
        }
      }
    }
    accepted();
    decision.effect?.();
    this.#changed();
    return undefined;
  }

  #write(state: RoomState): Promise<boolean> {
    const store = this.#store;
    return committed(same(state, NO_MEETING) ? store.delete(this.#name, "") : store.put(this.#name, "", state));
  }
}
