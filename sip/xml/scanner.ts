import { indexOfIllegalCharacter, referent } from "./characters.ts";

export class Malformed extends Error {
  /** Where in the text. */
  readonly at: number;

  constructor(at: number, cause: string) {
    super(cause);
    this.at = at;
  }
}

export interface StartTag {
  readonly at: number;
  readonly name: string;
  readonly attributes: readonly { readonly name: string; readonly value: string }[];
  readonly isEmpty: boolean;
}

/** §2.3. The surrogates are those of the planes 1 to 14. */
const NAME_START = String.raw`:A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f\u2c00-\u2fef\u3001-\udb7f\udc00-\udfff\uf900-\ufdcf\ufdf0-\ufffd`;
const NAME = String.raw`[${NAME_START}][${NAME_START}\d.\xb7\u0300-\u036f\u203f\u2040-]*`;
const START_TAG = new RegExp(`<${NAME}`, "y");
const ATTRIBUTE = new RegExp(`[ \t\n]+(${NAME})[ \t\n]*=[ \t\n]*(?:"([^<"]*)"|'([^<']*)')`, "y");
const TAG_END = /[ \t\n]*\/?>/y;
const END_TAG = new RegExp(`</(${NAME})[ \t\n]*>`, "y");
const ASIDE = /<!--.*?-->|<\?.*?\?>/sy;
const CDATA = /<!\[CDATA\[(.*?)\]\]>/sy;
const SPACE = /[ \t\n]+/y;
/** Far more than any of our formats has. V8 takes quadratic time to build an object with many more properties. */
const MAX_TAG_LENGTH = 16_384;
const MAX_ATTRIBUTES = 256;
/** What is wrong with markup that begins so, and stands where nothing more can be read. */
const FAULTS = [
  ["<!--", "a comment is not closed"],
  ["<![CDATA[", "a CDATA section is not closed, or is outside the root element"],
  ["<!", "a DOCTYPE or other declaration is not allowed"],
  ["<?", "a processing instruction is not closed"],
  ["</", "a closing tag is malformed, or has no opening tag"],
] as const;

/** Reads XML 1.0 without a DTD. It lets through any content in a declaration or comment, and `]]>` in text. */
export class Scanner {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
    const illegal = indexOfIllegalCharacter(text);
    if (illegal >= 0) throw new Malformed(illegal, "a character that XML does not allow");
  }

  /** Skips what may stand around the root element (§2.8), and tells whether a tag follows. */
  misc(): boolean {
    while (this.#skip(SPACE) || this.#skip(ASIDE));
    if (this.#at === this.#text.length) return false;
    if (this.#text[this.#at] !== "<") throw this.fault("text outside the root element");
    return true;
  }

  /** The character data up to the next tag. */
  text(): string {
    for (let text = ""; ;) {
      const start = this.#at;
      const end = this.#text.indexOf("<", start);
      this.#at = end < 0 ? this.#text.length : end;
      if (this.#at > start) text += resolved(this.#text.slice(start, this.#at), start);
      const kind = this.#text[this.#at + 1];
      if (kind !== "!" && kind !== "?") return text;
      const data = this.#skip(ASIDE) ? "" : this.#take(CDATA)?.[1];
      if (data === undefined) return text;
      text += data;
    }
  }

  startTag(): StartTag {
    const at = this.#at;
    if (!this.#skip(START_TAG)) throw this.fault("a tag must begin with a name; write < as &lt;");
    const name = this.#text.slice(at + 1, this.#at);
    const attributes: { name: string; value: string }[] = [];
    while (!this.#skip(TAG_END)) {
      const match = this.#take(ATTRIBUTE);
      if (match === null) throw new Malformed(at, "a tag or attribute value is not closed, or is malformed");
      const value = resolved((match[2] ?? match[3] ?? "").replace(/[\t\n]/g, " "), match.index); // §3.3.3
      const count = attributes.push({ name: match[1] ?? "", value });
      if (count > MAX_ATTRIBUTES) throw new Malformed(at, `an element has more than ${MAX_ATTRIBUTES} attributes`);
    }
    if (this.#at - at > MAX_TAG_LENGTH) throw new Malformed(at, "a tag is too long");
    return { at, name, attributes, isEmpty: this.#text[this.#at - 2] === "/" };
  }

  /** False if something else comes first. */
  endTag({ name, at }: StartTag): boolean {
    if (this.#at === this.#text.length) throw new Malformed(at, `an element is not closed: expected </${name}>`);
    const match = this.#text[this.#at + 1] === "/" ? this.#take(END_TAG) : null;
    if (match === null || match[1] === name) return match !== null;
    throw new Malformed(match.index, `an element is not closed: expected </${name}>, not </${match[1]}>`);
  }

  fault(otherwise: string): Malformed {
    return new Malformed(this.#at, FAULTS.find(([open]) => this.#text.startsWith(open, this.#at))?.[1] ?? otherwise);
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at;
    const found = pattern.test(this.#text);
    if (found) this.#at = pattern.lastIndex;
    return found;
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#text);
    if (match !== null) this.#at = pattern.lastIndex;
    return match;
  }
}

function resolved(text: string, at: number): string {
  if (!text.includes("&")) return text;
  return text.replace(/&[#\w]*;?/g, (reference, offset: number) => {
    const character = referent(reference);
    if (character !== undefined) return character;
    throw new Malformed(at + offset, `${reference.slice(0, 20)} is not a known reference; write & as &amp;`);
  });
}
