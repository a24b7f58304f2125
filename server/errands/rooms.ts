import type { LiveRoom } from "../../focus/index.ts";
import type { Core } from "../core.ts";

export interface RoomStanding {
  readonly name: string;
  readonly participants: number;
  readonly moderator: boolean;
}

/** Only for rooms that this core holds, since asking opens a standing room. */
export function standings({ conferencing: { focus } }: Core, rooms: readonly string[], user: string): RoomStanding[] {
  return rooms.map((name) => {
    const moderator = focus.moderated(name, user) !== undefined;
    return { name, participants: focus.headcount(name), moderator };
  });
}

/** Of those among them that have somebody in them here. */
export function headcounts({ conferencing: { focus } }: Core, rooms: readonly string[]): [string, number][] {
  return rooms.map((name): [string, number] => [name, focus.headcount(name)]).filter(([, count]) => count > 0);
}

export function liveRooms({ conferencing: { focus } }: Core): Promise<LiveRoom[]> {
  return focus.liveRooms();
}
