// Which controls to show. The server decides what is allowed.
import { isPresent, moderates, type Attendee } from "../../state/attendee.ts";

export type Power = "mute" | "unmute" | "lower-hand" | "promote" | "hand-over" | "demote" | "remove" | "hang-up";

/** What `own` may do to another endpoint. */
export function powersOver(other: Attendee, own: Attendee | undefined): Power[] {
  if (own === undefined || !isPresent(other)) return [];
  if (other.entity === own.entity) return ["hang-up"];
  if (!moderates(own)) return [];
  const isUser = other.role === "participant" && other.entity.split("@")[1] === own.entity.split("@")[1];
  const powers: [Power, boolean][] = [
    [other.mutedBy === "moderator" ? "unmute" : "mute", true],
    ["lower-hand", other.hand !== undefined],
    ["promote", isUser],
    ["hand-over", isUser && own.role !== "owner"],
    ["demote", other.role === "moderator"],
    ["remove", other.role !== "owner" || own.role === "owner"],
  ];
  return powers.filter(([, isOurs]) => isOurs).map(([power]) => power);
}
