import { conditionOf, type Buddy } from "../../state/buddy.ts";
import type { Text } from "../../text/index.ts";

export function conditionText(t: Text, buddy: Buddy): string {
  return { ...t.statuses, ...t.presence.conditions }[conditionOf(buddy)];
}
