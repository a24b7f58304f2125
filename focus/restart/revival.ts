import { abandonRefer, committed, isWebSocket, prospectOf } from "../../sip/index.ts";
import type { Dated, DialogState, Field, RecordStore, StoredRecord } from "../../sip/index.ts";
import { Participant, type Serve } from "../participant.ts";
import type { FocusParts } from "../parts.ts";
import type { Person } from "../person.ts";
import type { Room } from "../room.ts";
import type { Rooms } from "../rooms.ts";
import { cancelBranches, type SentBranch } from "./branches.ts";
import type { AbsenteeRecord, ParticipantRecord, RingingRecord } from "./records.ts";

export interface RevivalOptions {
  readonly parts: FocusParts;
  readonly rooms: Rooms;
  readonly serve: Serve;
  /** Whoever now has this digest username in that room. */
  readonly personAt: (room: string, username: string) => Person | undefined;
}

/** A CANCEL goes first, since linphone takes no BYE while it rings. */
const CANCEL_TIME = 600;
const RESTARTED: Field = ["Reason", 'SIP;cause=503;text="The server was restarted"'];

/** Takes up the calls that rooms had before a restart, and ends in good order those that cannot go on. */
export class Revival {
  readonly #options: RevivalOptions;
  readonly #parts: FocusParts;
  /** The rooms that someone has not been brought back to. */
  readonly #bereft = new Set<Room>();
  readonly #toCancel: SentBranch[] = [];

  constructor(options: RevivalOptions) {
    this.#options = options;
    this.#parts = options.parts;
  }

  /** The rooms' states and the guests must have been restored, and the subscriptions not yet. */
  async run(): Promise<void> {
    const { participants, absentees, ringing } = this.#parts.stores;
    const [calls, absent, rung] = await Promise.all([participants.load(), absentees.load(), ringing.load()]);
    // The role passes to whoever has been there longest.
    const since = ({ record }: (typeof calls)[number]): number => record.joinedAt ?? record.aliveAt;
    const inOrder = calls.toSorted((one, other) => since(one) - since(other));
    this.#each(participants, inOrder, (call) => this.#takeUpCall(call));
    this.#each(absentees, absent, (absentee) => this.#takeUpAbsentee(absentee));
    this.#each(ringing, rung, (invitation) => this.#endInvitation(invitation));
    cancelBranches(this.#parts.dialogs.endpoint, this.#toCancel);
    for (const room of this.#options.rooms.all) room.resume(this.#bereft.has(room));
  }

  get #now(): number {
    return this.#parts.dialogs.endpoint.clock.now();
  }

  /** A record that cannot be used must not keep the server from starting, now or next time. */
  #each<T>(store: RecordStore<T>, records: readonly StoredRecord<T>[], takeUp: (one: StoredRecord<T>) => void): void {
    for (const stored of records) {
      try {
        takeUp(stored);
      } catch (err) {
        this.#parts.log("warn", "A stored call cannot be read, and is dropped", { room: stored.address, err });
        this.#discard(store, stored);
      }
    }
  }

  #takeUpCall(stored: StoredRecord<Dated<ParticipantRecord>>): void {
    const { record } = stored;
    const { rooms, serve } = this.#options;
    const prospect = prospectOf(record, this.#now);
    const room = prospect === "resume" ? rooms.get(stored.address) : undefined;
    const welcome = room !== undefined && this.#isWelcome(room, record.person, record.admission === "admitted");
    const { person, admission, inviter, session, leg } = record;
    if (welcome && leg !== undefined && record.mode === room.mode) {
      const call = new Participant(this.#parts, { room, person, admission, inviter, serve, stored: record });
      try {
        return call.resume(record);
      } catch (error) {
        call.interrupt("The call cannot be resumed");
        throw error;
      }
    }
    if (welcome && admission === "admitted" && person.kind !== "outsider") room.awaitReturn(person);
    else if (room !== undefined) this.#bereft.add(room);
    this.#discard(this.#parts.stores.participants, stored);
    // A browser that has lost its connection asks about its call as soon as it has another.
    const { flow } = session.dialog.peer;
    const willAsk = isWebSocket(flow) && !this.#parts.dialogs.endpoint.transport.isOpen(flow);
    if (prospect !== "forget" && !willAsk) this.#hangUp(session.dialog);
  }

  #takeUpAbsentee(stored: StoredRecord<Dated<AbsenteeRecord>>): void {
    const { address, record } = stored;
    const room = prospectOf(record, this.#now) === "resume" ? this.#options.rooms.get(address) : undefined;
    if (room !== undefined && this.#isWelcome(room, record.person, true)) return room.awaitReturn(record.person);
    if (room !== undefined) this.#bereft.add(room);
    // They may be awaited anew, for a call that was up.
    const isAwaited = this.#options.rooms.inUse(address)?.occupants.awaited.some((one) => one?.key === stored.key);
    if (isAwaited !== true) this.#discard(this.#parts.stores.absentees, stored);
  }

  /** The BYE is for a device that has answered meanwhile, or that a CANCEL cannot reach (RFC 3261 §15). */
  #endInvitation(stored: StoredRecord<Dated<RingingRecord>>): void {
    const { dialogs, stores } = this.#parts;
    const { branches, devices, referrers } = stored.record;
    this.#discard(stores.ringing, stored);
    if (prospectOf(stored.record, this.#now) === "forget") return;
    this.#toCancel.push(...branches);
    // One that answered at the last moment is in the room.
    const strays = devices.filter((device) => !dialogs.has(device));
    dialogs.endpoint.clock.after(CANCEL_TIME, () => strays.forEach((device) => this.#hangUp(device)));
    for (const { dialog, event } of referrers) abandonRefer({ dialog: dialogs.restore(dialog), event }, 503);
  }

  /** An account may have gone meanwhile, and a removal is stored before the record of its call is deleted. */
  #isWelcome(room: Room, person: Person, wasAdmitted: boolean): boolean {
    if (person.kind === "outsider") return true;
    if (this.#options.personAt(room.name, person.name)?.key !== person.key) return false;
    const { admitted, removed } = room.state.value;
    return !wasAdmitted || (person.kind === "guest" ? admitted.includes(person.key) : !removed.includes(person.key));
  }

  #hangUp(dialog: DialogState): void {
    this.#parts.dialogs.restore(dialog).sendLast("BYE", [RESTARTED]);
  }

  /** If this write fails, the record is found again at the next start. */
  #discard<T>(store: RecordStore<T>, { address, key }: StoredRecord<T>): void {
    void committed(store.delete(address, key));
  }
}
