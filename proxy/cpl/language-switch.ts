import type { Headers } from "../../sip/index.ts";
import type { Variable } from "./switch.ts";
import { quoted, type Tag } from "./tag.ts";

const LANGUAGE_TAG = /^[a-z]{1,8}(?:-[a-z\d]{1,8})*$/;

/** Without `*` and those whose q is 0 (§4.3). */
function rangesOf(headers: Headers): Set<string> | undefined {
  if (headers.get("accept-language") === undefined) return undefined;
  const ranges = new Set<string>();
  for (const value of headers.list("accept-language")) {
    const [range = "*", ...parameters] = value.toLowerCase().replace(/\s/g, "").split(";");
    if (range !== "*" && !parameters.some((parameter) => /^q=0(?:\.0*)?$/.test(parameter))) ranges.add(range);
  }
  return ranges;
}

export function languageVariable(tag: Tag): Variable<ReadonlySet<string>> {
  tag.allow();
  return {
    name: "the caller's language",
    output: "language",
    of: ({ request }) => rangesOf(request.headers),
    show: (ranges) => quoted([...ranges].join(", ")),
    condition: (output) => {
      output.allow("matches");
      const language = output.required("matches").trim().toLowerCase();
      if (language.length > 100 || !LANGUAGE_TAG.test(language))
        throw output.invalid("matches", "a language tag such as ko or en-GB");
      // A range matches a tag that it equals or is a prefix of, never the other way round (RFC 3066 §2.5).
      const prefixes = language.split("-").map((_, last, subtags) => subtags.slice(0, last + 1).join("-"));
      return { label: `matches ${quoted(language)}`, holds: (ranges) => prefixes.some((prefix) => ranges.has(prefix)) };
    },
  };
}
