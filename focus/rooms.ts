import { committed, NOT_STORED, randomToken, Refusal } from "../sip/index.ts";
import type { FocusParts } from "./parts.ts";
import { userCalled, type Person } from "./person.ts";
import { NO_MEETING, type RoomState } from "./room-state.ts";
import { Room, type RoomEvents } from "./room.ts";

export function isFactoryMade(name: string): boolean {
  return /^conf-[\da-f]{24}$/.test(name);
}

/** The rooms that exist: those from the factory, and the standing ones that have been used. */
export class Rooms {
  readonly #parts: FocusParts;
  readonly #events: RoomEvents;
  readonly #rooms = new Map<string, Room>();

  constructor(parts: FocusParts, events: RoomEvents) {
    this.#parts = parts;
    this.#events = {
      changed: (room, person) => events.changed(room, person),
      closed: (room) => {
        this.#rooms.delete(room.name);
        events.closed(room);
      },
    };
  }

  get all(): readonly Room[] {
    return [...this.#rooms.values()];
  }

  /** Those with a call, or with a meeting that waits for someone. */
  get live(): readonly Room[] {
    return this.all.filter(({ occupants }) => occupants.size > 0 || occupants.meeting);
  }

  has(name: string): boolean {
    return this.#rooms.has(name) || this.#parts.standingRoom(name) !== undefined;
  }

  /** Without opening a standing room that nobody has used. */
  inUse(name: string): Room | undefined {
    return this.#rooms.get(name);
  }

  get(name: string): Room | undefined {
    const room = this.#rooms.get(name);
    if (room !== undefined || !this.has(name)) return room;
    const opened = this.#open(name, NO_MEETING);
    opened.refresh();
    return opened;
  }

  /** A room with an unguessable name (RFC 4579 §5.4). */
  async make(creator: Person): Promise<Room | Refusal> {
    const { maxRooms, maxRoomsPerUser, usages } = this.#parts;
    const creators = usages().flatMap((usage) => usage.creators());
    if (creators.filter((name) => name === creator.name).length >= maxRoomsPerUser) {
      return new Refusal(403, `A user may have made at most ${maxRoomsPerUser} of the conferences that are running`);
    }
    if (creators.length >= maxRooms) {
      return new Refusal(503, `At most ${maxRooms} conferences may run`, [["Retry-After", "60"]]);
    }
    const state = { ...NO_MEETING, creator: creator.name, moderators: [creator.key] };
    const room = this.#open(this.#newName(), state);
    room.refresh();
    if (await room.state.save()) return room;
    room.closeIfDeserted();
    return NOT_STORED;
  }

  /** Reopens the meetings that were running, as yet without their calls. */
  async restore(): Promise<void> {
    const { states } = this.#parts;
    for (const { address: name, key, record } of await states.load()) {
      if (record.creator === undefined && !this.has(name)) {
        void committed(states.delete(name, key));
        continue;
      }
      // The oldest records hold only the creator.
      const creator = userCalled(this.#parts, record.creator ?? "");
      const room = this.#open(name, { ...NO_MEETING, moderators: creator ? [creator.key] : [], ...record });
      room.awaitReturn();
      room.refresh();
    }
  }

  #newName(): string {
    for (;;) {
      const name = `conf-${randomToken(12)}`;
      if (this.#parts.mayHost?.(name) !== false) return name;
    }
  }

  #open(name: string, state: RoomState): Room {
    const mode = this.#parts.standingRoom(name)?.relay === true ? "relay" : "mix";
    const room = new Room(this.#parts, { name, mode, state, events: this.#events });
    this.#rooms.set(name, room);
    return room;
  }
}
