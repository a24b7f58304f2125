// Reads a list of users as spreadsheets save it.
import { CsvError, parse, type Options } from "csv-parse/sync";
import type { NewUser } from "../accounts/index.ts";

export interface LineProblem {
  readonly line: number;
  readonly cause: string;
}

export interface ListedUser extends NewUser {
  readonly line: number;
}

/** With no users there is at least one problem. */
export interface UserSheet {
  readonly users: readonly ListedUser[];
  readonly problems: readonly LineProblem[];
  readonly ignoredColumns: readonly string[];
}

type Column = "username" | "password" | "name";

interface Header {
  readonly line: number;
  readonly delimiter: string;
  readonly cells: readonly string[];
  readonly columns: readonly (Column | undefined)[];
}

interface Row {
  readonly line: number;
  readonly cells: readonly string[];
}

const DELIMITERS = [",", ";", "\t", "|"];

/** How far down to look for the header, below titles and notes. */
const MOST_TITLE_LINES = 100;

const COLUMNS = new Map<string, Column>([
  ["username", "username"],
  ["password", "password"],
  ["name", "name"],
  ["displayname", "name"],
  ["fullname", "name"],
]);

const REQUIRED: readonly Column[] = ["username", "password"];

const CSV: Options = { record_delimiter: "\n", trim: true, relax_column_count: true, relax_quotes: true };

/** What a spreadsheet makes of a long number, such as 1.23457E+11. The digits are gone. */
const ROUNDED_NUMBER = /^\d([.,]\d+)?E\+\d\d$/;

const STRAY_QUOTE = "a quotation mark is unmatched or out of place";

export function readUserSheet(text: string): UserSheet {
  // DOS programs end a file with Ctrl-Z.
  const lines = (text.endsWith("\u001a") ? text.slice(0, -1) : text).split("\n");
  const header = findHeader(lines);
  if ("cause" in header) return unreadable(header.line, header.cause);
  const repeated = header.columns.find((column, index) => column && header.columns.indexOf(column) !== index);
  if (repeated !== undefined) return unreadable(header.line, `there is more than one ${repeated} column`);

  const { rows, problem } = rowsBelow(header, lines);
  const users: ListedUser[] = [];
  const problems: LineProblem[] = problem === undefined ? [] : [problem];
  for (const row of rows) {
    if (row.cells.every((cell) => cell.trim() === "") || repeatsHeader(row, header)) continue;
    const read = userOf(row, header);
    if ("cause" in read) problems.push(read);
    else users.push(read);
  }
  if (users.length + problems.length === 0) return unreadable(header.line, "no users follow the header row");
  return { users, problems, ignoredColumns: header.cells.filter((cell, index) => cell && !header.columns[index]) };
}

function unreadable(line: number, cause: string): UserSheet {
  return { users: [], problems: [{ line, cause }], ignoredColumns: [] };
}

function columnOf(heading: string): Column | undefined {
  return COLUMNS.get(heading.toLowerCase().replace(/[^\p{L}\p{N}]/gu, ""));
}

/** The header also settles the delimiter: it is the one that yields the two required columns. */
function findHeader(lines: readonly string[]): Header | LineProblem {
  const declared = /^"?sep=([^"\s])"?\s*$/i.exec(lines[0] ?? "")?.slice(1) ?? [];
  let nearest: LineProblem | undefined;
  for (const [index, line] of lines.slice(0, MOST_TITLE_LINES).entries()) {
    for (const delimiter of [...declared, ...DELIMITERS]) {
      const cells = parse(line, { ...CSV, delimiter, skip_records_with_error: true })[0] ?? [];
      const columns = cells.map(columnOf);
      const [lacking, alsoLacking] = REQUIRED.filter((column) => !columns.includes(column));
      if (lacking === undefined) return { line: index + 1, delimiter, cells, columns };
      if (alsoLacking === undefined && columns.includes("name")) {
        nearest ??= { line: index + 1, cause: `the header row has no ${lacking} column` };
      }
    }
  }
  const cause = "there is no header row with the columns username and password (and optionally name)";
  return nearest ?? { line: 1, cause };
}

function rowsBelow(header: Header, lines: readonly string[]): { rows: Row[]; problem?: LineProblem } {
  const rows: Row[] = [];
  let line = header.line + 1;
  try {
    parse(lines.slice(header.line).join("\n"), {
      ...CSV,
      delimiter: header.delimiter,
      on_record(cells, progress) {
        rows.push({ line, cells });
        line = header.line + progress.lines + 1;
        return null;
      },
    });
    return { rows };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's own message may quote a password.
    return { rows, problem: { line, cause: STRAY_QUOTE } };
  }
}

function repeatsHeader({ cells }: Row, header: Header): boolean {
  return header.cells.every((heading, index) => heading.toLowerCase() === (cells[index] ?? "").toLowerCase());
}

/** An unclosed quotation runs on to the next mark, which would lose users and put their passwords in a name. */
function swallowedRows(cell: string, delimiter: string): boolean {
  return cell.includes("\n") && cell.includes('"') && cell.slice(cell.indexOf("\n")).includes(delimiter);
}

function userOf({ line, cells }: Row, { columns, cells: headings, delimiter }: Header): ListedUser | LineProblem {
  if (cells.slice(headings.findLastIndex(Boolean) + 1).some(Boolean)) {
    const separator = delimiter === "\t" ? "a tab" : `"${delimiter}"`;
    return { line, cause: `there are more cells than columns; put text that holds ${separator} in quotation marks` };
  }
  if (cells.some((text) => swallowedRows(text, delimiter))) return { line, cause: STRAY_QUOTE };
  // ="007" is how exports keep a spreadsheet from dropping leading zeros.
  const cell = (column: Column): string => (cells[columns.indexOf(column)] ?? "").replace(/^="(.*)"$/, "$1");
  const name = cell("username").trim();
  const password = cell("password");
  if (ROUNDED_NUMBER.test(name) || ROUNDED_NUMBER.test(password)) {
    return { line, cause: "the spreadsheet has rounded a long number; format the column as text and type it again" };
  }
  return { line, name, password, displayName: cell("name").replace(/\s+/g, " ") };
}
