import type { Incarnation, Incarnations } from "./incarnations.ts";
import type { PrivacyRecord } from "./privacy.ts";

/** Who may not know whether a user is online, as plain data. */
export interface Veil {
  readonly fromOthers: boolean;
  readonly except: readonly Incarnation[];
}

/** Nothing for a user who hides from nobody. */
export function veilOf(privacy: Pick<PrivacyRecord, "default" | "rules">, appearsOffline: boolean): Veil | undefined {
  if (appearsOffline) return { fromOthers: true, except: [] };
  const fromOthers = privacy.default !== "allow";
  const except = privacy.rules.filter(({ handling }) => (handling === "allow") === fromOthers);
  return fromOthers || except.length > 0 ? { fromOthers, except } : undefined;
}

/** `watcher` is not the user. */
export function hides({ fromOthers, except }: Veil, watcher: string, incarnations: Incarnations): boolean {
  return fromOthers !== except.some((one) => one.name === watcher && incarnations.isCurrent(one));
}
