import fc from "fast-check";
import { expect, test } from "vitest";
import { seeded } from "../../../mixer/sound.ts";
import { ADDRESSES, virtualCluster } from "./tenants.ts";

const NAMES = ["a", "b", "c", "d"];
const KINDS = ["start", "start", "kill", "stop", "pause", "resume", "unlink", "link", "mend", "mend all"] as const;
const OUTAGES = ["refused", "cut", "deaf", "late"] as const;

const events = fc.array(
  fc.record({
    kind: fc.constantFrom(...KINDS, "outage", "outage for all"),
    name: fc.constantFrom(...NAMES),
    outage: fc.constantFrom(...OUTAGES),
    ticks: fc.integer({ min: 0, max: 45 }),
  }),
  { minLength: 8, maxLength: 20 },
);

test("whatever happens, a partition has one current owner, loses no write, and the shares settle evenly", async () => {
  let [acknowledged, takeovers] = [0, 0];
  await fc.assert(
    fc.asyncProperty(events, fc.integer({ min: 1, max: 1e6 }), async (story, seed) => {
      const { clock, store, database, errors, nodes, launch, isEven, epochs } = virtualCluster();
      const random = seeded(seed);
      const below = (limit: number) => Math.floor(random() * limit);
      database.latency = () => 1 + below(below(20) === 0 ? 300 : 10);
      const faults: string[] = [];
      /** Values rise, so the stored one may never be below the last that was acknowledged. */
      const floors = ADDRESSES.map(() => 0);
      let value = 0;
      const set = store.rows.set.bind(store.rows);
      store.rows.set = (id, row) => {
        const { partition, epoch } = JSON.parse(row.json);
        if (database.leases[partition]!.epoch !== epoch) faults.push(`a stale write to ${partition}`);
        return set(id, row);
      };
      const stored = (partition: number) =>
        JSON.parse(store.rows.get(`k ${ADDRESSES[partition]} `)?.json ?? "{}").value ?? 0;

      function check() {
        const owners = new Set<number>();
        for (const node of nodes) {
          for (const { partition, epoch } of node.membership.isCurrent ? node.leases.values() : []) {
            if (owners.has(partition)) faults.push(`two current owners of ${partition}`);
            if (database.leases[partition]!.epoch !== epoch) faults.push(`a stale owner of ${partition}`);
            owners.add(partition);
          }
        }
      }

      function start(name: string) {
        const node = launch(name);
        node.stopping = () => new Promise((resolve) => node.clock.after(below(50), resolve));
        node.onTake = (lease) => {
          const expected = stored(lease.partition);
          check();
          void lease
            .records<{ value: number }>("k")
            .load()
            .then(([row]) => (row?.record.value ?? 0) === expected || faults.push(`an old load of ${lease.partition}`));
          if (lease.epoch > 1) takeovers++;
        };
      }

      async function tick() {
        for (const node of [...nodes].filter((each) => !each.clock.isPaused)) {
          const lease = [...node.leases.values()][below(2)];
          if (lease === undefined) continue;
          const record = { partition: lease.partition, epoch: lease.epoch, value: ++value };
          lease
            .records("k")
            .put(ADDRESSES[lease.partition]!, "", record)
            .then(
              () => (acknowledged++, (floors[lease.partition] = Math.max(floors[lease.partition]!, record.value))),
              () => {},
            );
        }
        await clock.advance(150);
        check();
        for (const [partition, floor] of floors.entries()) {
          if (floor > 0 && stored(partition) < floor) faults.push(`a lost write to ${partition}`);
        }
      }

      for (const name of NAMES.slice(0, 3)) start(name);
      for (const { kind, name, outage, ticks } of story) {
        const node = [...nodes].find((each) => each.name === name);
        if (kind === "start") start(name);
        if (kind === "kill") node?.kill();
        if (kind === "stop" && !node?.clock.isPaused) void node?.stop();
        if (kind === "pause") node?.clock.pause();
        if (kind === "resume") node?.clock.resume();
        if (node && (kind === "unlink" || kind === "link")) node.linked = kind === "link";
        if (kind === "outage") database.outages.set(name, outage);
        if (kind === "outage for all") database.outage = outage;
        if (kind === "mend") database.outages.delete(name);
        if (kind.startsWith("mend")) database.outage = undefined;
        if (kind === "mend all") database.outages.clear();
        for (let count = 0; count < ticks; count++) await tick();
      }

      database.outage = undefined;
      database.outages.clear();
      for (const node of nodes) {
        node.clock.resume();
        node.linked = true;
      }
      start("last");
      for (let count = 0; count < 60; count++) await tick();
      await clock.advance(10_000);
      for (const node of nodes) if (node.membership.displaced) node.kill();
      await clock.until(isEven, 15_000);
      const settled = epochs();
      await clock.advance(5000);
      expect([faults, epochs()]).toEqual([[], settled]);
      expect(errors.filter((error) => !String(error).includes("under the name"))).toEqual([]);
    }),
    { seed: 1, numRuns: 30 },
  );
  expect(Math.min(acknowledged, takeovers)).toBeGreaterThan(1000);
});
