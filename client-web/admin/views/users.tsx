import { useSignal } from "@preact/signals";
import { KeyRound, Shield, ShieldOff, Trash2 } from "lucide-preact";
import type { JSX } from "preact";
import type { AdminUser, AdminUsersResponse } from "../../../server/web/contract.ts";
import { IconButton } from "../../views/parts/icon-button.tsx";
import type { Access } from "../state/access.ts";
import { useListing } from "../state/listing.ts";
import { linkTo } from "../state/place.ts";
import { words } from "../text/index.ts";
import { ListPage, Table, TraceLink, Who } from "./list-page.tsx";
import { PasswordSheet, UserSheet, type MadePassword, type UserTask } from "./user-sheets.tsx";

const REFRESH_MS = 10_000;

export function UserList({ access, self }: { access: Access; self: string }): JSX.Element {
  const w = words.value;
  const listing = useListing<AdminUsersResponse>(access, "users", REFRESH_MS);
  const task = useSignal<UserTask | undefined>(undefined);
  const made = useSignal<MadePassword | undefined>(undefined);

  function row(user: AdminUser): JSX.Element {
    const { name, displayName, admin, contacts } = user;
    const detail = [displayName && name, name === self && w.you].filter(Boolean).join(" · ");
    const begin = (kind: "password" | "role" | "remove") => () => (task.value = { kind, user });
    return (
      <tr key={name}>
        <td>
          <Who user={name} name={displayName} detail={detail} />
        </td>
        <td>
          {admin ? (
            <span class="pill" data-tone="accent">
              {w.admin}
            </span>
          ) : (
            <span class="quiet">{w.user}</span>
          )}
        </td>
        <td>{contacts > 0 && <a href={linkTo("devices", { q: name })}>{w.deviceCount(contacts)}</a>}</td>
        <td>
          <TraceLink name={name} user={name} />
          <IconButton icon={KeyRound} label={w.changePassword(name)} onClick={begin("password")} />
          <IconButton
            icon={admin ? ShieldOff : Shield}
            label={(admin ? w.demote : w.promote)(name)}
            onClick={begin("role")}
          />
          <IconButton icon={Trash2} label={w.removeNamed(name)} onClick={begin("remove")} />
        </td>
      </tr>
    );
  }

  return (
    <ListPage
      title={w.sections.users}
      listing={listing}
      counted={w.userCount}
      searchLabel={w.findUser}
      add={{ label: w.addUser, run: () => (task.value = { kind: "add" }) }}
      rows={({ users }) => (
        <Table kind="users" headings={[w.name, w.role, w.sections.devices]}>
          {users.map(row)}
        </Table>
      )}
    >
      {task.value && (
        <UserSheet
          access={access}
          self={self}
          task={task.value}
          close={() => (task.value = undefined)}
          done={(password) => {
            made.value = password;
            void listing.refresh();
          }}
        />
      )}
      {made.value && <PasswordSheet {...made.value} close={() => (made.value = undefined)} />}
    </ListPage>
  );
}
