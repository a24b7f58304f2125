import fc from "fast-check";

const PIECES = [
  ...'\r\n\0 \t"\\<>;,:@=%?[]*'.split(""),
  "\r\n",
  "\r\n\r\n",
  "\r\n ",
  "l: 9\r\n",
  "%ff",
  "\xff",
  "9".repeat(30),
];

const edit = fc.tuple(fc.nat(), fc.nat(6), fc.oneof(fc.constantFrom("", ...PIECES), fc.string({ maxLength: 4 })));

/** One of the texts, with a few stretches replaced by characters that mean something to a parser. */
export function mangled(...texts: string[]) {
  return fc.tuple(fc.constantFrom(...texts), fc.array(edit, { maxLength: 5 })).map(([text, edits]) => {
    for (const [place, length, piece] of edits) {
      const at = place % (text.length + 1);
      text = text.slice(0, at) + piece + text.slice(at + length);
    }
    return Buffer.from(text, "latin1");
  });
}
