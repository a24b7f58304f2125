// The embedded database as text, read and written behind the store's back.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import Libsql from "libsql";

function connected<T>(data: string, work: (connection: Libsql.Database) => T): T {
  const connection = new Libsql(join(data, "moim.db"), { timeout: 5000 });
  try {
    return work(connection);
  } finally {
    connection.close();
  }
}

const rowsOf = (connection: Libsql.Database, query: string) => connection.prepare(query).raw().all() as string[][];

/** The SQL that makes it again. */
export function dump(data: string) {
  return connected(data, (connection) => {
    const pragmas = ["application_id", "user_version", "journal_mode"].map(
      (name) => `PRAGMA ${name} = ${rowsOf(connection, `pragma ${name}`)[0]![0]}`,
    );
    const schema = rowsOf(connection, "select type, name, sql from sqlite_master where sql is not null order by rowid");
    const statements = schema.flatMap(([type, name, sql]) => {
      if (type !== "table") return [sql];
      const columns = rowsOf(connection, `select name from pragma_table_info('${name}')`);
      const quoted = columns.map(([column]) => `quote("${column}")`).join(", ");
      const rows = rowsOf(connection, `select ${quoted} from "${name}"`).map((row) => `(${row.join(",")})`);
      return rows.length === 0 ? [sql] : [sql, `INSERT INTO "${name}" VALUES\n${rows.join(",\n")}`];
    });
    return [...pragmas, "BEGIN", ...statements, "COMMIT"].map((statement) => `${statement};\n`).join("");
  });
}

export function rebuild(data: string, sql: string) {
  mkdirSync(data, { mode: 0o700 });
  connected(data, (connection) => connection.exec(sql));
}

export function kindsIn(data: string) {
  return connected(data, (connection) => rowsOf(connection, "select distinct kind from records").flat());
}
