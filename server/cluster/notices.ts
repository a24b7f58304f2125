import type { Veil } from "../../presence/index.ts";
import type { Binding } from "../../proxy/index.ts";
import type { SignInRecord } from "../accounts/sign-ins.ts";
import type { Bulletin, Bulletins } from "./bulletin.ts";

/** What every node knows of every user. Each partition has a board in each, named by its number. */
export interface Notices {
  readonly bindings: Bulletin<readonly Binding[]>;
  readonly scripts: Bulletin<{ readonly text: string }>;
  readonly veils: Bulletin<Veil>;
  /** By `signInKey`. */
  readonly signIns: Bulletin<SignInRecord>;
}

export function signInKey(user: string, id: string): string {
  return `${user} ${id}`;
}

export function noticesIn(
  bulletins: Bulletins,
  signInChanged: (user: string, id: string, record: SignInRecord | undefined) => void,
): Notices {
  return {
    bindings: bulletins.add("bindings"),
    scripts: bulletins.add("scripts"),
    veils: bulletins.add("veils"),
    signIns: bulletins.add<SignInRecord>("sign-ins", (key, record) => {
      const [user = "", id = ""] = key.split(" ");
      signInChanged(user, id, record);
    }),
  };
}

export function liveBindings(notices: Notices, board: string, user: string, now: number): readonly Binding[] {
  return notices.bindings.get(board, user)?.filter(({ expiresAt }) => expiresAt > now) ?? [];
}
