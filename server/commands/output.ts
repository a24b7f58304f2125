// Everything a command prints goes through here, so that users' text can never steer the terminal.
import { printable } from "../printable.ts";

function printLines(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(""));
}

export function print(line: string): void {
  printLines([line]);
}

/** A file or a pipe gets the text exactly, so that it can be stored again. */
export function printDocument(text: string): void {
  if (process.stdout.isTTY) printLines(text.trimEnd().replaceAll("\t", "  ").split(/\r?\n/));
  else process.stdout.write(text);
}

export function printJson(value: unknown): void {
  printLines(JSON.stringify(value, undefined, 2).split("\n"));
}

/** Free text belongs in the last column, where the width of its characters cannot disturb the others. */
export function printTable(headings: readonly string[], rows: readonly (readonly string[])[]): void {
  const widths = headings.map((heading, column) =>
    rows.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), heading.length),
  );
  printLines(
    [headings, ...rows].map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join("  ")
        .trimEnd(),
    ),
  );
}

/** Exits outright, because a server that failed half-way through starting may have left listeners open. */
export function fail(message: string): void {
  process.exitCode = 1;
  process.stderr.write(`moim: ${printable(message)}\n`, () => process.exit());
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
