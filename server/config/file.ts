// What the TOML configuration file says, before it is checked.
import { dirname, resolve } from "node:path";
import { closest, distance } from "fastest-levenshtein";
import { parse, TomlError } from "smol-toml";
import type { Source } from "./sources.ts";
import { definitions, type Definition } from "./table.ts";
import { readTextFile } from "./text-file.ts";

const COMMENT_LINE = /^[ \t]*#[^\n]*/gm;

/** What a line that does not parse often shows. */
const SLIPS = [
  [/=[\s[]*[“”„‘’]/, 'Use straight quotation marks (") in place of the curly ones.'],
  [/=\s*"[^"]*\\/, "Put text that holds a backslash in 'single quotation marks'."],
  [/^\s*(;|\/\/)/, "Start a comment with #."],
] as const;

export async function fromFile(file: string): Promise<Source> {
  const { text } = await readTextFile(file, {
    unused: COMMENT_LINE,
    format: "plain text",
    remedy: "save the file as UTF-8",
  });
  const lines = text.split("\n");
  const source: Source = new Map();
  for (const [key, value] of Object.entries(parseToml(file, text))) {
    const place = placeOf(file, lines, key);
    const definition = definitions.find((candidate) => candidate.key === key);
    if (definition === undefined) throw new Error(`${place}: ${whyUnknown(key, value)}`);
    source.set(definition.name, { value: anchored(definition, value, file), origin: `${place}: ${key}` });
  }
  return source;
}

function parseToml(file: string, text: string): Record<string, unknown> {
  try {
    // Text copied from a web page has no-break spaces around its keys.
    return parse(text.replace(/^[^"'\n]*/gm, (unquoted) => unquoted.replaceAll("\u00a0", " ")));
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the message quotes the file, which may hold the database's password.
    const cause = error.message.split("\n")[0]?.replace("Invalid TOML document: ", "");
    const line = text.split("\n")[error.line - 1] ?? "";
    const advice =
      SLIPS.find(([sign]) => sign.test(line))?.[1] ?? 'Write each setting as key = number or key = "text".';
    throw new Error(`${file}, line ${error.line}: ${cause}. ${advice}`);
  }
}

function placeOf(file: string, lines: readonly string[], key: string): string {
  const index = lines.findIndex((line) => /^[\s["']*([^=\]"'.]*)/.exec(line)?.[1]?.trim() === key);
  return index < 0 ? file : `${file}, line ${index + 1}`;
}

function whyUnknown(key: string, value: unknown): string {
  if (typeof value === "object" && !Array.isArray(value)) {
    return `[${key}] is a section, and this file has none. Write every setting at the top level.`;
  }
  const spelled = key
    .toLowerCase()
    .replaceAll("_", "-")
    .replace(/^(moim-|--)/, "");
  const meant = closest(
    spelled,
    definitions.map((definition) => definition.key),
  );
  const near = distance(spelled, meant) <= Math.max(2, spelled.length / 3);
  return `"${key}" is not a setting. ${near ? `Did you mean "${meant}"?` : '"moim serve --help" lists them.'}`;
}

/** A path in the file is relative to the file, so that the server and commands agree wherever they are run. */
function anchored({ placeholder }: Definition, value: unknown, file: string): unknown {
  const isPath = placeholder === "FILE" || placeholder === "DIR";
  return isPath && typeof value === "string" && value.trim() !== "" ? resolve(dirname(file), value.trim()) : value;
}
