import type { SignInRecord } from "../accounts/sign-ins.ts";
import type { Core } from "../core.ts";

export function keepSignIn(core: Core, user: string, id: string, record: SignInRecord | undefined): Promise<void> {
  return record === undefined ? core.signIns.delete(user, id) : core.signIns.put(user, id, record);
}

export function renewSignIn(core: Core, user: string, id: string, record: SignInRecord): Promise<void> {
  return core.signIns.renew(user, id, record);
}
