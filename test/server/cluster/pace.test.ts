import { expect, test } from "vitest";
import { ClusterOffice } from "../../support/virtual/cluster.ts";

test("a node's partitions together resume their subscriptions no faster than a lone server does", async () => {
  const place = await new ClusterOffice({}, 1).start();
  const users = Array.from({ length: 32 }, (_, number) => `user${number}`);
  for (const name of users) place.users.set(name, { name });
  const ann = place.device("ann", { protocol: "TCP" });
  await Promise.all(users.map((user) => ann.watch(user)));
  for (const [id, row] of Array.from(place.store.rows)) {
    for (let copy = 0; copy < 20; copy++) {
      const [key, json] = [row.key, row.json].map((text) => text.replaceAll(row.key, row.key + copy));
      place.store.rows.set(id + copy, { ...row, key: key!, json: json! });
    }
  }

  await place.restart();
  const writes = [place.store.writes];
  while (writes.length < 20) writes.push((await place.clock.advance(5), place.store.writes));

  expect(place.nodes[0]!.node.census().subscriptions).toBe(32 * 21);
  expect(writes.at(-1)).toBe(32 + 32 * 21);
  expect(Math.max(...writes.slice(1).map((count, at) => count - writes[at]!))).toBeLessThanOrEqual(200);
});
