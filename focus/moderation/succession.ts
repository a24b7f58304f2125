import type { Rights } from "../door/rights.ts";
import type { Occupants } from "../occupants.ts";
import { including, type RoomState } from "../room-state.ts";

/**
 * What keeps a meeting manageable once no moderator is in it or expected back. In a conference the user who has been
 * there longest gets the role. A standing room is its owners', so there the lock and the mutes are let go instead.
 */
export function succession(state: RoomState, occupants: Occupants, rights: Rights): Partial<RoomState> {
  const { present, awaited } = occupants;
  const reachable = present.filter(({ forwarded }) => !forwarded);
  if (reachable.some(({ person }) => rights.isModerator(person))) return {};
  if (awaited.some((person) => person === undefined || rights.isModerator(person))) return {};
  const heir = state.creator === undefined ? undefined : reachable.find(({ person }) => person.kind === "user");
  if (heir !== undefined) {
    const { key } = heir.person;
    return { moderators: including(state.moderators, key), heirs: including(state.heirs, key) };
  }
  // No microphone opens by itself: each may now unmute.
  const silenced = present.filter(({ person }) => state.silenced.includes(person.key)).map(({ entity }) => entity);
  // This stands for the call that someone lost, whose mute their next one takes over.
  const lost = awaited.flatMap((person) =>
    person && state.silenced.includes(person.key) ? `${person.entity};endpoint=0` : [],
  );
  return { locked: undefined, silenced: [], muted: including(state.muted, ...silenced, ...lost) };
}
