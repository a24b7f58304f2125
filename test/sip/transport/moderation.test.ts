import { expect, test } from "vitest";
import { GATHERING, Moderation } from "../../../sip/transport/batched/moderation.ts";

/** For each read of a socket that gets a datagram every `gap` ms, whether it was followed by a wait. */
function waits(gap: number, reads: number) {
  const moderation = new Moderation();
  let [now, gathered] = [0, 1];
  return Array.from({ length: reads }, () => {
    const waited = moderation.read(gathered, now);
    gathered = waited ? Math.floor(GATHERING / gap) : 1;
    now += waited ? GATHERING : gap;
    return waited;
  });
}

test("a quiet socket is always read at once", () => {
  expect(waits(2 * GATHERING, 100)).not.toContain(true);
});

test("a steady stream is read at intervals, after its first few datagrams", () => {
  const seen = waits(0.5, 100);
  expect([seen.indexOf(true), seen.lastIndexOf(false)]).toEqual([8, 7]);
});

test("a lone peer that waits for each answer is hardly slowed", () => {
  const moderation = new Moderation();
  let now = 0;
  for (let read = 0; read < 5000; read++) now += moderation.read(1, now) ? GATHERING : 0.2;
  expect(now).toBeLessThan(1.05 * 5000 * 0.2);
});

test("a stream that stops is waited for only once more", () => {
  const moderation = new Moderation();
  for (let now = 0; now < 20; now++) moderation.read(3, now);
  expect([moderation.read(3, 24), moderation.read(0, 28)]).toEqual([true, false]);
});
