import { unescaped } from "../../store/sql/record-rows.ts";
import type { Member } from "../membership.ts";
import type { LeaseDatabase, LeaseRow, NodeRow, PartitionRecord, Term, View } from "./database.ts";
import { Session, type Statement } from "./session.ts";
import * as statements from "./statements.ts";
import { BEAT_PATIENCE } from "./timing.ts";

/** As for a lone server's writes. */
const PATIENCE = 5000;
/** Longer than it may wait for a write's lock. */
const CHANGE_PATIENCE = 2500;

export interface AgedView extends View {
  /** `age` is the milliseconds since the last beat, by the database's clock. */
  readonly nodes: readonly (NodeRow & { readonly age: number })[];
}

interface ViewRow {
  nodes: { id: string; beat: number; age: number; draining: boolean; details: Omit<Member, "id" | "draining"> }[];
  leases: LeaseRow[];
}

export async function viewAfter(session: Session, steps: readonly Statement[]): Promise<AgedView> {
  const [row] = await session.run<ViewRow>(...steps);
  if (row === undefined) throw new Error("the database gives no answer");
  return { nodes: row.nodes.map(({ details, ...node }) => ({ ...node, ...details })), leases: row.leases };
}

/** On tables that the store has migrated. Four connections, so that no kind of work waits behind another. */
export function postgresLeases(url: string): LeaseDatabase {
  const beats = new Session(url, BEAT_PATIENCE);
  const changes = new Session(url, CHANGE_PATIENCE);
  const loads = new Session(url, PATIENCE);
  const writes = new Session(url, PATIENCE);
  return {
    join: (node) => viewAfter(beats, statements.join(node)),
    beat: (node) => viewAfter(beats, statements.beat(node)),
    look: () => viewAfter(beats, [statements.VIEW]),
    remove: (id, beat) => changes.run(...statements.remove(id, beat)).then(() => undefined),
    move: (moves) => changes.run(...statements.move(moves)).then(() => undefined),
    sweep: (address, term) => writes.run(...statements.sweep(address, term)).then(() => undefined),

    async load(partitions) {
      const rows = await loads.run<PartitionRecord>(...statements.load(partitions));
      return rows.map((row) => ({ ...row, address: unescaped(row.address), key: unescaped(row.key) }));
    },

    async write(groups, attempt) {
      const held = await writes.run<Term>(
        ...(groups.length > 0 ? statements.write(groups, attempt) : statements.PROBE),
      );
      return groups.map((group) =>
        held.some((term) => term.partition === group.partition && term.epoch === group.epoch),
      );
    },

    async close() {
      for (const session of [beats, changes, loads, writes]) session.close();
    },
  };
}
