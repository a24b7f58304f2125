/** V8 keeps a string this long as a view of the one that it was cut from, or as the pieces that it was joined of. */
const SHORTEST_VIEW = 13;

/** A copy to keep for long, which holds no message in memory. */
export function detached(text: string): string {
  return text.length < SHORTEST_VIEW ? text : [text.slice(0, 1), text.slice(1)].join("");
}
