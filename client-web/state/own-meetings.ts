import type { RoomSummary } from "../../server/web/contract.ts";

/** How the factory names its conferences, which no list has. */
const CONFERENCE = /^conf-[\da-f]{24}$/;

export interface OwnMeeting {
  readonly name: string;
  readonly isStanding: boolean;
}

/** The meetings among those whom the user's devices are talking to, each once. A browser cannot join a relay room. */
export function meetingsAmong(
  parties: readonly string[],
  rooms: readonly Pick<RoomSummary, "name" | "relay">[],
): OwnMeeting[] {
  return [...new Set(parties)].flatMap((name) => {
    const standing = rooms.find((room) => room.name === name);
    const isJoinable = standing === undefined ? CONFERENCE.test(name) : !standing.relay;
    return isJoinable ? [{ name, isStanding: standing !== undefined }] : [];
  });
}
