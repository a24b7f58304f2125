/** Everything outside the Char production (XML 1.0 §2.2); not even a character reference can carry these. */
const ILLEGAL = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;
/** Those, and the halves of legal pairs. It is several times quicker to look for. */
const SUSPECT = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd]/;

export function indexOfIllegalCharacter(text: string): number {
  return SUSPECT.test(text) ? text.search(ILLEGAL) : -1;
}

export function replaceIllegalCharacters(text: string): string {
  return SUSPECT.test(text) ? text.replace(ILLEGAL, "\ufffd") : text;
}

const PREDEFINED = new Map([
  ["&amp;", "&"],
  ["&lt;", "<"],
  ["&gt;", ">"],
  ["&quot;", '"'],
  ["&apos;", "'"],
]);

/** What `&amp;` or `&#54620;` stands for (XML 1.0 §4.1). Without a DTD there are no other entities. */
export function referent(reference: string): string | undefined {
  if (reference[1] !== "#") return PREDEFINED.get(reference);
  const digits = /^&#(\d+|x[\dA-Fa-f]+);$/.exec(reference)?.[1];
  if (digits === undefined) return undefined;
  const code = Number(`0${digits}`);
  if (code > 0x10ffff) return undefined;
  const character = String.fromCodePoint(code);
  return indexOfIllegalCharacter(character) < 0 ? character : undefined;
}
