import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import type { AdminUser, NewUserRequest, PasswordResponse } from "../../../server/web/contract.ts";
import type { Outcome } from "../../account/api.ts";
import { text } from "../../state/appearance.ts";
import { Sheet } from "../../views/parts/sheet.tsx";
import { Switch } from "../../views/parts/switch.tsx";
import type { Access } from "../state/access.ts";
import { words } from "../text/index.ts";
import { CopyButton } from "./copy-button.tsx";
import { Field, FormSheet, type Typed } from "./form-sheet.tsx";

export type UserTask =
  { readonly kind: "add" } | { readonly kind: "password" | "role" | "remove"; readonly user: AdminUser };

export interface MadePassword {
  readonly name: string;
  readonly password: string;
}

interface Props {
  readonly access: Access;
  readonly self: string;
  readonly task: UserTask;
  readonly done: (made: MadePassword | undefined) => void;
  readonly close: () => void;
}

function madeFor(name: string, outcome: Outcome<PasswordResponse>): Outcome<MadePassword | undefined> {
  if (!outcome.ok) return outcome;
  const { password } = outcome.value;
  return { ok: true, value: password === undefined ? undefined : { name: name.toLowerCase(), password } };
}

export function UserSheet({ access, self, task, ...ends }: Props): JSX.Element {
  const w = words.value;
  const isAdmin = useSignal(false);
  const passwordField = <Field label={text.value.password} name="password" hint={w.passwordHint} />;

  async function add(typed: Typed): Promise<Outcome<MadePassword | undefined>> {
    const user: NewUserRequest = {
      name: typed("name").trim(),
      displayName: typed("displayName"),
      password: typed("password") || undefined,
      admin: isAdmin.value,
    };
    return madeFor(user.name, await access.request("POST", "users", user));
  }

  if (task.kind === "add") {
    return (
      <FormSheet title={w.addUser} action={w.add} send={add} {...ends}>
        <Field label={text.value.username} name="name" hint={w.nameHint} required />
        <Field label={w.displayName} name="displayName" />
        {passwordField}
        <Switch label={w.admin} isOn={isAdmin.value} set={(isOn) => (isAdmin.value = isOn)} />
      </FormSheet>
    );
  }

  const { name, admin } = task.user;
  const path = `users/${encodeURIComponent(name)}`;
  if (task.kind === "password") {
    const send = async (typed: Typed): Promise<Outcome<MadePassword | undefined>> =>
      madeFor(name, await access.changePassword(name, typed("password") || undefined, name === self));
    return (
      <FormSheet title={w.changePassword(name)} action={w.save} send={send} {...ends}>
        <p>{w.changePasswordHint}</p>
        {passwordField}
      </FormSheet>
    );
  }
  if (task.kind === "role") {
    const send = (): Promise<Outcome<undefined>> => access.request("PATCH", path, { admin: !admin });
    return (
      <FormSheet title={(admin ? w.demote : w.promote)(name)} action={w.confirm} send={send} {...ends}>
        <p>{admin ? w.demoteHint : w.promoteHint}</p>
      </FormSheet>
    );
  }
  const send = (): Promise<Outcome<undefined>> => access.request("DELETE", path);
  return (
    <FormSheet title={w.removeNamed(name)} action={w.remove} isGrave send={send} {...ends}>
      <p>{w.removeUserHint}</p>
    </FormSheet>
  );
}

export function PasswordSheet({ name, password, close }: MadePassword & { close: () => void }): JSX.Element {
  const w = words.value;
  return (
    <Sheet title={w.passwordOf(name)} close={close}>
      <form class="sheet-body" method="dialog">
        <div class="secret">
          <code>{password}</code>
          <CopyButton text={password} />
        </div>
        <p class="quiet">{w.shownOnce}</p>
        <div class="buttons">
          <button class="button primary">{w.done}</button>
        </div>
      </form>
    </Sheet>
  );
}
