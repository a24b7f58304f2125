import { useSignal } from "@preact/signals";
import { DoorOpen, Pencil, Trash2 } from "lucide-preact";
import type { JSX } from "preact";
import type { AdminRoom, AdminRoomsResponse, RoomChangeRequest } from "../../../server/web/contract.ts";
import type { Outcome } from "../../account/api.ts";
import { IconButton } from "../../views/parts/icon-button.tsx";
import { Switch } from "../../views/parts/switch.tsx";
import type { Access } from "../state/access.ts";
import { useListing } from "../state/listing.ts";
import { linkTo } from "../state/place.ts";
import { words } from "../text/index.ts";
import { Field, FormSheet, type Typed } from "./form-sheet.tsx";
import { ListPage, Table, TraceLink } from "./list-page.tsx";

interface Task {
  /** Without one, a room is added. */
  readonly room?: AdminRoom;
  readonly removes?: boolean;
}

const REFRESH_MS = 10_000;

export function RoomList({ access }: { access: Access }): JSX.Element {
  const w = words.value;
  const listing = useListing<AdminRoomsResponse>(access, "rooms", REFRESH_MS);
  const task = useSignal<Task | undefined>(undefined);
  const none = <span class="quiet">{w.none}</span>;

  function row(room: AdminRoom): JSX.Element {
    const { name, relay, pin, owners, participants } = room;
    return (
      <tr key={name}>
        <td>
          <strong>{name}</strong>
        </td>
        <td data-label={w.media}>{relay ? w.relay : w.mixed}</td>
        <td data-label={w.pin}>{pin === null ? none : <span class="mono">{pin}</span>}</td>
        <td data-label={w.owners}>{owners.length === 0 ? none : owners.join(", ")}</td>
        <td>{participants > 0 && <a href={linkTo("meetings", { q: name })}>{w.callerCount(participants)}</a>}</td>
        <td>
          <TraceLink name={name} user={name} />
          <IconButton icon={Pencil} label={w.changeRoom(name)} onClick={() => (task.value = { room })} />
          <IconButton
            icon={Trash2}
            label={w.removeNamed(name)}
            onClick={() => (task.value = { room, removes: true })}
          />
        </td>
      </tr>
    );
  }

  return (
    <ListPage
      title={w.sections.rooms}
      listing={listing}
      counted={w.roomCount}
      searchLabel={w.findRoom}
      add={{ label: w.addRoom, run: () => (task.value = {}) }}
      empty={[DoorOpen, w.noRooms, w.noRoomsHint]}
      rows={({ rooms }) => (
        <Table kind="rooms" headings={[w.name, w.media, w.pin, w.owners, w.inUse]}>
          {rooms.map(row)}
        </Table>
      )}
    >
      {task.value && (
        <RoomSheet
          access={access}
          {...task.value}
          done={() => void listing.refresh()}
          close={() => (task.value = undefined)}
        />
      )}
    </ListPage>
  );
}

function RoomSheet({
  access,
  room,
  removes,
  ...ends
}: Task & { access: Access; done: () => void; close: () => void }): JSX.Element {
  const w = words.value;
  const relay = useSignal(false);
  const path = `rooms/${encodeURIComponent(room?.name ?? "")}`;
  if (room !== undefined && removes) {
    return (
      <FormSheet
        title={w.removeNamed(room.name)}
        action={w.remove}
        isGrave
        send={() => access.request("DELETE", path)}
        {...ends}
      >
        <p>{w.removeRoomHint}</p>
      </FormSheet>
    );
  }

  function send(typed: Typed): Promise<Outcome<unknown>> {
    const change: RoomChangeRequest = {
      pin: typed("pin") || null,
      owners: typed("owners")
        .split(/[\s,;]+/)
        .filter(Boolean),
    };
    if (room !== undefined) return access.request("PATCH", path, change);
    return access.request("POST", "rooms", { ...change, name: typed("name").trim(), relay: relay.value });
  }

  return (
    <FormSheet title={room ? w.changeRoom(room.name) : w.addRoom} action={room ? w.save : w.add} send={send} {...ends}>
      {!room && <Field label={w.name} name="name" hint={w.nameHint} required />}
      <Field label={w.pin} name="pin" hint={w.pinHint} digits={32} defaultValue={room?.pin ?? ""} />
      <Field label={w.owners} name="owners" hint={w.ownersHint} defaultValue={room?.owners.join(", ")} />
      {!room && <Switch label={w.relaySwitch} isOn={relay.value} set={(isOn) => (relay.value = isOn)} />}
    </FormSheet>
  );
}
