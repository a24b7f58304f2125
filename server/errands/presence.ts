import type { PrivacyChange } from "../../presence/index.ts";
import { committed, type SubHandling } from "../../sip/index.ts";
import type { Core } from "../core.ts";
import { refused, type Refused } from "./refused.ts";

export interface PrivacyFacts {
  readonly default: SubHandling;
  readonly appearOffline: boolean;
  readonly rules: readonly { readonly name: string; readonly handling: SubHandling }[];
}

type Buddies = readonly string[];

export function buddies({ presence }: Core, user: string): Buddies {
  return presence.buddyLists.of(user);
}

export async function addBuddies(core: Core, user: string, names: Buddies): Promise<Buddies | "full" | "not stored"> {
  const fitted = await core.presence.buddyLists.add(user, ...names).catch(() => undefined);
  if (fitted === undefined) return "not stored";
  return fitted ? buddies(core, user) : "full";
}

export async function removeBuddy(core: Core, user: string, name: string): Promise<Buddies | "not stored"> {
  return (await committed(core.presence.buddyLists.remove(user, name))) ? buddies(core, user) : "not stored";
}

export function privacy({ presence: { agent } }: Core, user: string): PrivacyFacts {
  const kept = agent.privacy.of(user);
  const rules = kept.rules.map(({ name, handling }) => ({ name, handling }));
  return { default: kept.default, appearOffline: agent.appearsOffline(user), rules };
}

export async function changePrivacy(core: Core, user: string, change: PrivacyChange): Promise<PrivacyFacts | Refused> {
  const refusal = await core.presence.agent.privacy.change(user, change);
  return refusal === undefined ? privacy(core, user) : refused(refusal);
}
