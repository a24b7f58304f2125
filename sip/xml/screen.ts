import { indexOfIllegalCharacter, referent } from "./characters.ts";

export interface Fault {
  /** Where in the text it is. */
  readonly index: number;
  readonly cause: string;
}

const SECTIONS = [
  { open: "<!--", close: "-->", what: "a comment" },
  { open: "<![CDATA[", close: "]]>", what: "a CDATA section" },
  { open: "<?", close: "?>", what: "a processing instruction" },
];
const TAG = /<[^<>"']*(?:(?:"[^<"]*"|'[^<']*')[^<>"']*)*>/y;
/** Far more than any of our formats has, and few enough that resolving namespaces stays cheap. */
const MAX_TAG_LENGTH = 16_384;
/** V8 takes quadratic time to build an object with many more properties. */
const MAX_ATTRIBUTES = 256;

function hasTooManyAttributes(tag: string): boolean {
  return tag.length > 4 * MAX_ATTRIBUTES && (tag.match(/"[^"]*"|'[^']*'/g)?.length ?? 0) > MAX_ATTRIBUTES;
}

function referenceFault(text: string, start: number, end: number): Fault | undefined {
  for (const { 0: reference, index } of text.slice(start, end).matchAll(/&[#\w]*;?/g)) {
    if (referent(reference) === undefined) {
      return { index: start + index, cause: `${reference.slice(0, 20)} is not a known reference; write & as &amp;` };
    }
  }
  return undefined;
}

/**
 * Finds, in one linear pass, what fast-xml-parser's validator lets through or cannot place: a DOCTYPE, illegal
 * characters and references, unclosed markup, anything beside the root element, and more levels or elements than the limits.
 */
export function screen(text: string, maxDepth: number, maxElements: number): Fault | undefined {
  const illegal = indexOfIllegalCharacter(text);
  if (illegal >= 0) return { index: illegal, cause: "a character that XML does not allow" };

  const unclosed: number[] = [];
  let elements = 0;
  let index = 0;
  while (index < text.length) {
    let end: number;
    if (text[index] !== "<") {
      const next = text.indexOf("<", index);
      end = next < 0 ? text.length : next;
      const stray = unclosed.length === 0 ? text.slice(index, end).search(/[^ \t\n]/) : -1;
      if (stray >= 0) return { index: index + stray, cause: "text outside the root element" };
    } else if (text[index + 1] === "!" || text[index + 1] === "?") {
      const section = SECTIONS.find(({ open }) => text.startsWith(open, index));
      if (section === undefined) return { index, cause: "a DOCTYPE or other declaration is not allowed" };
      if (section.close === "]]>" && unclosed.length === 0) return { index, cause: "text outside the root element" };
      const close = text.indexOf(section.close, index + section.open.length);
      if (close < 0) return { index, cause: `${section.what} is not closed` };
      index = close + section.close.length;
      continue;
    } else {
      TAG.lastIndex = 0;
      if (!TAG.test(text.slice(index, index + MAX_TAG_LENGTH))) {
        return { index, cause: "a tag or attribute value is not closed, or is too long" };
      }
      end = index + TAG.lastIndex;
      if (text[index + 1] === "/") {
        if (unclosed.pop() === undefined) return { index, cause: "a closing tag has no opening tag" };
      } else {
        if (unclosed.length === 0 && elements > 0) return { index, cause: "a second root element" };
        if (unclosed.length >= maxDepth) return { index, cause: `elements nest deeper than ${maxDepth} levels` };
        if (hasTooManyAttributes(text.slice(index, end))) {
          return { index, cause: `an element has more than ${MAX_ATTRIBUTES} attributes` };
        }
        if (text[end - 2] !== "/") unclosed.push(index);
        if (++elements > maxElements) return { index, cause: `there are more than ${maxElements} elements` };
      }
    }
    const fault = referenceFault(text, index, end);
    if (fault !== undefined) return fault;
    index = end;
  }
  const innermost = unclosed.at(-1);
  return innermost === undefined ? undefined : { index: innermost, cause: "an element is not closed" };
}
