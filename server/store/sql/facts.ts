import type { FactStore } from "../contract.ts";
import type { Database } from "./schema.ts";

export function factOperations(db: Database): FactStore {
  async function fact(name: string): Promise<string | undefined> {
    const row = await db.selectFrom("facts").select("value").where("name", "=", name).executeTakeFirst();
    return row?.value;
  }

  return {
    fact,
    async settleFact(name, proposal) {
      const decided = await fact(name);
      if (decided !== undefined) return decided;
      await proposeFact(db, name, proposal);
      return (await fact(name)) ?? proposal;
    },
  };
}

/** Whether this proposal was the first. */
export async function proposeFact(db: Database, name: string, value: string): Promise<boolean> {
  const result = await db
    .insertInto("facts")
    .values({ name, value })
    .onConflict((conflict) => conflict.doNothing())
    .executeTakeFirst();
  return result.numInsertedOrUpdatedRows === 1n;
}
