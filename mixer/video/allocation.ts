import type { Picture } from "./picture.ts";
import type { Viewer } from "./viewer.ts";

/** In bits a second, like all else here. */
const MAX_CEILING = 1_200_000;
const MIN_CEILING = 200_000;
/** What all the cameras together should cost a receiver. */
const ROOM_BITRATE = 3_000_000;
/** Below this a picture is not worth its share. */
const MIN_BITRATE = 80_000;
/** While anyone can take more, weaker receivers bring a picture down to this share of its ceiling and no further. */
const PROTECTED_SHARE = 1 / 4;

/** The pictures that a viewer would be shown if its path allowed, the most important first. */
export type Wishes = ReadonlyMap<Viewer, readonly Picture[]>;

/** Decides what each viewer is shown, and what bitrate each sender is asked for. */
export function allocate(pictures: readonly Picture[], wishes: Wishes): void {
  const forCameras = Math.max(MIN_CEILING, Math.min(MAX_CEILING, ROOM_BITRATE / Math.max(1, pictures.length - 1)));
  const ceiling = (picture: Picture): number => (picture.slides ? MAX_CEILING : forCameras);

  const floors = new Map<Picture, number>();
  for (const [{ budget }, wanted] of wishes) {
    for (const picture of wanted) {
      const guarded = Math.max(MIN_BITRATE, PROTECTED_SHARE * ceiling(picture));
      if (budget / wanted.length >= guarded) floors.set(picture, guarded);
    }
  }
  const floor = (picture: Picture): number => floors.get(picture) ?? MIN_BITRATE;
  const leastCost = (picture: Picture): number => Math.min(picture.bitrate, picture.adapts ? floor(picture) : Infinity);

  const limits = new Map(pictures.map((picture) => [picture, ceiling(picture)]));
  for (const [viewer, wanted] of wishes) {
    const shown = viewer.afford(wanted, countFitting(wanted.map(leastCost), viewer.budget));
    viewer.show(shown);
    const spare = shown.reduce((rest, picture) => rest - leastCost(picture), viewer.budget);
    for (const picture of shown) {
      const share = Math.max(floor(picture), leastCost(picture) + spare / shown.length);
      limits.set(picture, Math.min(share, limits.get(picture) ?? share));
    }
  }
  for (const [picture, limit] of limits) picture.limit(limit);
}

function countFitting(costs: readonly number[], budget: number): number {
  let rest = budget;
  const firstOver = costs.findIndex((cost) => (rest -= cost) < 0);
  return firstOver < 0 ? costs.length : firstOver;
}
