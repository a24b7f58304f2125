import type { OrderOperations } from "../contract.ts";
import { change } from "./entries.ts";
import type { Database } from "./schema.ts";

/** They pile up only while no server runs. */
const MOST_ORDERS = 10_000;

export function orderOperations(db: Database): OrderOperations {
  return {
    placeOrder: (address, json) =>
      change(db, async (transaction, id) => {
        const entry = await transaction.selectFrom("entries").select("kind").where("name", "=", address).execute();
        if (entry[0]?.kind !== "user") return false;
        const { waiting } = await transaction
          .selectFrom("orders")
          .select((row) => row.fn.countAll().as("waiting"))
          .executeTakeFirstOrThrow();
        if (Number(waiting) >= MOST_ORDERS) throw new Error("Too many changes are waiting for the server to start.");
        await transaction.insertInto("orders").values({ id, address, json }).execute();
        return true;
      }),

    pendingOrders: () => db.selectFrom("orders").selectAll().orderBy("id").execute(),

    async removeOrder(id) {
      await db.deleteFrom("orders").where("id", "=", id).execute();
    },
  };
}
