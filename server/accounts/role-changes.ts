// Who has been made an admin, or has ceased to be one, since their account was added.
// Each is a record under the user's name, so it goes when the user does.
import type { Store, UserEntry } from "../store/index.ts";
import { stampOf } from "./names.ts";

interface RoleChange {
  /** A change that was stored while its account was being removed must not pass to the next of that name. */
  readonly stamp: string;
  readonly admin: boolean;
}

const KIND = "role-changes";

export async function storeRoleChange(store: Store, user: UserEntry, admin: boolean): Promise<void> {
  await store.records<RoleChange>(KIND).put(user.name, "", { stamp: stampOf(user), admin });
  // Adding nothing raises the revision, which is what a running server looks at.
  await store.entries.addEntries([]);
}

/** By the user's name. */
export async function loadRoleChanges(store: Store): Promise<Map<string, RoleChange>> {
  return new Map((await store.records<RoleChange>(KIND).load()).map(({ address, record }) => [address, record]));
}

export function withRole<User extends Pick<UserEntry, "name" | "id" | "admin">>(
  user: User,
  change: RoleChange | undefined,
): User {
  return change?.stamp === stampOf(user) && change.admin !== user.admin ? { ...user, admin: change.admin } : user;
}
