import { committed, NOT_STORED, randomToken, Refusal } from "../sip/index.ts";
import type { FocusContext } from "./context.ts";
import { Room, type RoomOptions } from "./room.ts";

const KEY = "";

/** The rooms that exist: those from the factory, which are stored, and the standing ones that have been used. */
export class Rooms {
  readonly #context: FocusContext;
  readonly #rooms = new Map<string, Room>();
  #made = 0;

  constructor(context: FocusContext) {
    this.#context = context;
  }

  get all(): readonly Room[] {
    return [...this.#rooms.values()];
  }

  has(name: string): boolean {
    return this.#rooms.has(name) || this.#context.standingRoom(name) !== undefined;
  }

  /** Without opening a standing room that nobody has used. */
  inUse(name: string): Room | undefined {
    return this.#rooms.get(name);
  }

  get(name: string): Room | undefined {
    const standing = this.#rooms.has(name) ? undefined : this.#context.standingRoom(name);
    if (standing === undefined) return this.#rooms.get(name);
    return this.#open({ name, mode: standing.relay ? "relay" : "mix", creator: undefined });
  }

  /** A room with an unguessable name (RFC 4579 §5.4). */
  async make(creator: string): Promise<Room | Refusal> {
    const { maxRooms, store } = this.#context;
    if (this.#made >= maxRooms) {
      return new Refusal(503, `At most ${maxRooms} conferences may run`, [["Retry-After", "60"]]);
    }
    const room = this.#open({ name: `conf-${randomToken(12)}`, mode: "mix", creator });
    if (await committed(store.put(room.name, KEY, { creator }))) return room;
    room.closeIfDeserted();
    return NOT_STORED;
  }

  /** Reopens the conferences that were running, empty, for their participants to come back to. */
  async restore(): Promise<void> {
    for (const { address: name, record } of await this.#context.store.load()) {
      this.#open({ name, mode: "mix", creator: record.creator }).awaitReturn();
    }
  }

  #open(options: Omit<RoomOptions, "closed">): Room {
    const { name, creator } = options;
    const closed = (): void => {
      this.#rooms.delete(name);
      if (creator === undefined) return;
      this.#made--;
      // If this write fails, the next start reopens the room only until nobody has come back.
      void committed(this.#context.store.delete(name, KEY));
    };
    const room = new Room(this.#context, { ...options, closed });
    this.#rooms.set(name, room);
    if (creator !== undefined) this.#made++;
    return room;
  }
}
