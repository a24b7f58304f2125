// What `moim room set` has changed. Each field is a record under the room's name, so it goes when the room does.
import type { RoomEntry, Store } from "../store/index.ts";

export interface RoomChange {
  /** Null takes the PIN away. */
  readonly pin?: string | null;
  readonly owners?: readonly string[];
}

const KIND = "room-changes";

export async function storeRoomChange(store: Store, room: string, change: RoomChange): Promise<void> {
  const records = store.records<RoomChange>(KIND);
  const fields = Object.entries(change).filter(([, value]) => value !== undefined);
  await Promise.all(fields.map(([field, value]) => records.put(room, field, { [field]: value })));
  // Adding nothing raises the revision, which is what a running server looks at.
  await store.entries.addEntries([]);
}

/** Gives what makes a room's entry current. */
export async function loadRoomChanges(store: Store): Promise<(entry: RoomEntry) => RoomEntry> {
  const changes = new Map<string, RoomChange>();
  for (const { address, record } of await store.records<RoomChange>(KIND).load()) {
    changes.set(address, { ...changes.get(address), ...record });
  }
  return (entry) => {
    const { pin, ...changed } = { ...entry, ...changes.get(entry.name) };
    return { ...changed, pin: pin ?? undefined };
  };
}
