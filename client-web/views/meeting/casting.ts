// Who gets the large tile, and who gets a tile at all when there are too many.
export interface Candidate {
  readonly id: string;
  readonly isOwn: boolean;
  readonly isSharing: boolean;
  readonly isSpeaking: boolean;
  readonly track: unknown;
}

/** The speaker keeps the floor until they stop, so that two people talking do not make the stage flicker. */
export function floorAfter(holder: string | undefined, seats: readonly Candidate[]): string | undefined {
  const speakers = seats.filter(({ isOwn, isSpeaking }) => isSpeaking && !isOwn);
  return speakers.some(({ id }) => id === holder) ? holder : (speakers[0]?.id ?? holder);
}

export function starAmong<T extends Candidate>(
  seats: readonly T[],
  { pinned, floor, isSpeakerView }: { pinned: string | undefined; floor: string | undefined; isSpeakerView: boolean },
): T | undefined {
  const others = seats.filter(({ isOwn }) => !isOwn);
  const chosen = seats.find(({ id }) => id === pinned) ?? others.findLast(({ isSharing }) => isSharing);
  if (chosen !== undefined || !isSpeakerView) return chosen;
  return others.find(({ id }) => id === floor) ?? others[0];
}

/** Those who fit, in the order given. If any are left out, so is one more, to make room for saying so. */
export function thoseShown<T extends Candidate>(seats: readonly T[], places: number, floor: string | undefined): T[] {
  if (seats.length <= places) return [...seats];
  const claim = (seat: T): number => (seat.isOwn ? 3 : seat.id === floor ? 2 : seat.track ? 1 : 0);
  const kept = new Set(seats.toSorted((a, b) => claim(b) - claim(a)).slice(0, places - 1));
  return seats.filter((seat) => kept.has(seat));
}
