// The store's thread. All SQL runs here, for either engine, so the signalling thread never waits on a disk.
import { parentPort } from "node:worker_threads";
import type { Call, Operations, Reply } from "./contract.ts";
import { causeOf } from "./location.ts";
import { entryOperations } from "./sql/entries.ts";
import { factOperations } from "./sql/facts.ts";
import { openDatabase } from "./sql/open.ts";
import { orderOperations } from "./sql/orders.ts";
import { recordOperations } from "./sql/records.ts";

const operations: Partial<Operations> = {
  async open(location) {
    const db = await openDatabase(location);
    Object.assign(operations, entryOperations(db), factOperations(db), recordOperations(db), orderOperations(db), {
      close: () => db.destroy(),
    });
  },
};

async function answer({ id, operation, parameters }: Call): Promise<Reply> {
  try {
    const run = operations[operation];
    if (run === undefined) return { id, error: "the store is not open" };
    return { id, value: await Reflect.apply(run, undefined, parameters) };
  } catch (error) {
    return { id, error: causeOf(error) };
  }
}

parentPort?.on("message", (call: Call) => {
  void answer(call).then((reply) => parentPort?.postMessage(reply));
});
