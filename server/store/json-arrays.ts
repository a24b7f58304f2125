// Many values cross between threads as JSON text, which is copied and parsed several times faster than objects.

/** The parts of one long list, each the JSON of an array. */
export type JsonArrays = readonly string[];

/** Far below the longest string that V8 can make. */
const CHARACTERS_IN_A_PART = 1 << 20;

/** Takes the JSON of each value. */
export function jsonArraysOf(values: readonly string[]): JsonArrays {
  const parts: string[] = [];
  for (let start = 0, end = 0; start < values.length; start = end) {
    let characters = 0;
    while (end < values.length && characters < CHARACTERS_IN_A_PART) characters += values[end++]?.length ?? 0;
    parts.push(`[${values.slice(start, end).join(",")}]`);
  }
  return parts;
}

export function parseInto<T>(values: T[], parts: JsonArrays): T[] {
  for (const part of parts) for (const value of JSON.parse(part) as T[]) values.push(value);
  return values;
}
