// The store's thread. All SQL runs here, for either engine, so the signalling thread never waits on a disk.
import { parentPort } from "node:worker_threads";
import type { Call, Operations, Reply } from "./contract.ts";
import { causeOf } from "./location.ts";
import { entryOperations } from "./sql/entries.ts";
import { factOperations } from "./sql/facts.ts";
import { openDatabase, openRecords } from "./sql/open.ts";
import { orderOperations } from "./sql/orders.ts";

const operations: Partial<Operations> = {
  async open(location) {
    const db = await openDatabase(location);
    const records = await openRecords(location, db);
    Object.assign(operations, entryOperations(db), factOperations(db), records, orderOperations(db), {
      async close() {
        records.close?.();
        await db.destroy();
      },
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
