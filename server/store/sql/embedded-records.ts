// Records in the embedded engine. Every registration and status passes here, so it uses prepared statements on a
// connection of its own, where nothing else can be in the middle of a transaction.
import type Libsql from "libsql";
import type { RecordOperations, RecordWrite } from "../contract.ts";
import { jsonArraysOf } from "../json-arrays.ts";
import { connectAgain, whenUnlocked } from "./embedded.ts";
import { escaped, PROBE, rowOf, STORED_RECORD } from "./record-rows.ts";

const ROWS_IN_A_PAGE = 2000;

/** Holds the inner pages of the table and its indexes up to about a million records. */
const CACHE_KIB = 4096;

/** Without it, loading each kind reads the whole table. It holds no data, so any version may find it there or not. */
const INDEX_BY_KIND = "create index if not exists records_by_kind on records (kind)";

/** The database must have been opened, and so migrated, by `openEmbedded`. */
export async function embeddedRecords(folder: string): Promise<RecordOperations & { close(): void }> {
  const connection = await connectAgain(folder);
  try {
    return await whenUnlocked(() => {
      connection.exec(`pragma cache_size = -${CACHE_KIB}; ${INDEX_BY_KIND}`);
      return operationsOn(connection);
    });
  } catch (error) {
    connection.close();
    throw error;
  }
}

function operationsOn(connection: Libsql.Database): RecordOperations & { close(): void } {
  const put = connection.prepare(`insert into records (address, kind, key, long_key, record) values (?, ?, ?, ?, ?)
    on conflict (address, kind, key) do update set record = excluded.record`);
  const remove = connection.prepare("delete from records where address = ? and kind = ? and key = ?");
  const removeAll = connection.prepare("delete from records where address = ?");
  const page = connection
    .prepare(`select rowid, ${STORED_RECORD} from records where kind = ? and rowid > ? order by rowid limit ?`)
    .raw();

  function apply(write: RecordWrite): void {
    const row = rowOf(write);
    if (write[3] === null) remove.run([row.address, row.kind, row.key]);
    else put.run([row.address, row.kind, row.key, row.long_key, row.record]);
  }

  function commit(change: () => void): Promise<void> {
    return whenUnlocked(() => {
      connection.exec("begin immediate");
      try {
        change();
        connection.exec("commit");
      } catch (error) {
        // SQLite rolls back by itself on a full disk, and a second rollback would hide that cause.
        if (connection.inTransaction) connection.exec("rollback");
        throw error;
      }
    });
  }

  return {
    async loadRecords(kind, after) {
      const rows = (await whenUnlocked(() => page.all([kind, after, ROWS_IN_A_PAGE]))) as [number, string][];
      return { records: jsonArraysOf(rows.map((row) => row[1])), next: rows[ROWS_IN_A_PAGE - 1]?.[0] };
    },
    writeRecords: (writes) => commit(() => (writes.length > 0 ? writes : PROBE).forEach(apply)),
    removeRecords: (address) => commit(() => void removeAll.run([escaped(address)])),
    close: () => void connection.close(),
  };
}
