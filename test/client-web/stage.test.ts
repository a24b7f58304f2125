import fc from "fast-check";
import { expect, test } from "vitest";
import { floorAfter, starAmong, thoseShown, type Candidate } from "../../client-web/views/meeting/casting.ts";
import { capacityOf, featured, grid, type Box } from "../../client-web/views/meeting/layout.ts";

const ROUNDING = 1e-6;

function seat(id: string, more: Partial<Candidate> = {}): Candidate {
  return { id, isOwn: id === "me", isSharing: false, isSpeaking: false, track: undefined, ...more };
}

function overlap(a: Box, b: Box) {
  return a.left < b.left + b.width && b.left < a.left + a.width && a.top < b.top + b.height && b.top < a.top + a.height;
}

test("as many tiles as a stage has room for stay on it and never overlap, in either view", () => {
  const stages = fc.record({ width: fc.integer({ min: 280, max: 3800 }), height: fc.integer({ min: 140, max: 2100 }) });
  fc.assert(
    fc.property(stages, fc.boolean(), fc.integer({ min: 0, max: 30 }), (stage, isFeatured, wanted) => {
      const count = Math.min(wanted, capacityOf(stage, isFeatured));
      const boxes = (isFeatured ? featured : grid)(count, stage);
      expect(boxes).toHaveLength(count);
      for (const [index, box] of boxes.entries()) {
        const margins = [box.left, box.top, stage.width - box.left - box.width, stage.height - box.top - box.height];
        expect(Math.min(...margins)).toBeGreaterThan(-ROUNDING);
        expect(boxes.slice(index + 1).filter((other) => overlap(box, other))).toEqual([]);
      }
    }),
  );
});

test("two people are side by side on a desktop and one above the other on a phone", () => {
  const rows = (width: number, height: number) => new Set(grid(2, { width, height }).map(({ top }) => top)).size;
  expect([rows(1400, 700), rows(350, 560)]).toEqual([1, 2]);
});

test("a speaker keeps the floor through an interruption and through silence, and our own voice never takes it", () => {
  const [ann, bo] = [seat("ann", { isSpeaking: true }), seat("bo", { isSpeaking: true })];
  expect(floorAfter("bo", [ann, bo])).toBe("bo");
  expect(floorAfter("bo", [ann, seat("bo")])).toBe("ann");
  expect(floorAfter("bo", [seat("me", { isSpeaking: true }), seat("bo")])).toBe("bo");
});

test("the large tile goes to a pin, then to someone else's screen, then in speaker view to the speaker", () => {
  const seats = [seat("me", { isSharing: true }), seat("ann"), seat("bo")];
  const sharing = [...seats, seat("cy", { isSharing: true })];
  const view = { pinned: undefined, floor: "bo", isSpeakerView: false };
  expect(starAmong(seats, view)).toBeUndefined();
  expect(starAmong(seats, { ...view, isSpeakerView: true })?.id).toBe("bo");
  expect(starAmong(sharing, view)?.id).toBe("cy");
  expect(starAmong(sharing, { ...view, pinned: "ann" })?.id).toBe("ann");
});

test("in a crowd the tiles go to ourselves, the speaker and those with pictures, with a place left for the count", () => {
  const seats = [seat("me"), seat("ann"), seat("bo", { track: {} }), seat("cy"), seat("dee")];
  expect(thoseShown(seats, 4, "dee").map(({ id }) => id)).toEqual(["me", "bo", "dee"]);
  expect(thoseShown(seats, 5, "dee")).toEqual(seats);
});
