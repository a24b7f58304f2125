import type { Variable } from "./switch.ts";
import { quoted, type Tag } from "./tag.ts";

/** The form in which strings are compared (§4.2). By way of upper case, ß meets ss; a final ς is made σ. */
export function caseless(text: string): string {
  return text.normalize("NFKC").toLowerCase().toUpperCase().toLowerCase().replaceAll("ς", "σ").normalize("NFKC");
}

export function stringVariable(tag: Tag): Variable<{ readonly written: string; readonly folded: string }> {
  tag.allow("field");
  const field = tag.keyword("field", ["subject", "organization", "user-agent", "display"]);
  return {
    name: `the ${field}`,
    output: "string",
    of: ({ request }) => {
      const written = field === "display" ? undefined : request.headers.get(field); // §4.2.1
      return written === undefined ? undefined : { written, folded: caseless(written) };
    },
    show: ({ written }) => quoted(written),
    condition: (output) => {
      output.allow("is", "contains");
      const [operator, argument] = output.exactlyOne("is", "contains");
      const wanted = caseless(argument);
      return {
        label: `${operator} ${quoted(argument)}`,
        holds: ({ folded }) => (operator === "is" ? folded === wanted : folded.includes(wanted)),
      };
    },
  };
}
