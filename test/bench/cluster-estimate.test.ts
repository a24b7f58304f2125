import { expect, test } from "vitest";
import { estimateFrom } from "../../bench/cluster/estimate.ts";
import { CLUSTER_ROWS } from "../../bench/cluster/rows.ts";
import { clusterTables, estimateTable } from "../../bench/cluster/tables.ts";
import type { Result } from "../../bench/results.ts";

/** Every other figure is 0. */
function resultsWith(values: Record<string, Result["moim"]>): Result[] {
  return CLUSTER_ROWS.flatMap(({ figures }) =>
    figures.map(({ name, work, unit }) => ({
      name,
      work,
      unit,
      moim: values[name] ?? [0],
      quick: false,
      conditions: "",
    })),
  );
}

const estimate = (values: Record<string, number>) => estimateFrom((figure) => values[figure] ?? 0);

test("the estimate takes the fewest nodes that are at most half busy, with more crossing among more nodes", () => {
  // 278 calls a second at 9 ms make 2.5 cores. Crossing adds up to 1.25 more: 3.57 on seven nodes, 3.59 on eight.
  expect(estimate({ "cluster-1-call-nodes": 8999, "cluster-3-call-nodes": 8999 }).nodes).toBe(5);
  expect(estimate({ "cluster-1-call-nodes": 9000, "cluster-3-call-nodes": 12_000 }).nodes).toBe(8);
});

test("no number of nodes helps with what each must do for every binding", () => {
  expect(estimate({ "cluster-1-register-nodes": 400, "cluster-3-register-nodes": 1900 })).toMatchObject({
    nodes: 64,
    fits: false,
  });
});

test("each node holds every user, and a share of what is owned", () => {
  const memory = { "cluster-memory-copied": [1000], "cluster-memory-owned": [1500], "cluster-memory-entry": [100] };
  const results = resultsWith({ ...memory, "cluster-1-call-nodes": [8999] });

  expect(estimateTable(results)).toContain("**1.5 GB** in use: 1 GB for all accounts and bindings, and 0.5 GB");
});

test("a row that failed is named, and nothing is drawn without it", () => {
  const results = resultsWith({ "cluster-3-list-nodes": "failed" });

  expect(() => clusterTables(results)).toThrow("cluster-3-list-nodes (failed)");
  expect(() => estimateTable(results)).toThrow("cluster-3-list-nodes (failed)");
});
