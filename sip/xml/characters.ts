/** Everything outside the Char production (XML 1.0 §2.2); not even a character reference can carry these. */
const ILLEGAL = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

export function indexOfIllegalCharacter(text: string): number {
  return text.search(ILLEGAL);
}

export function replaceIllegalCharacters(text: string): string {
  return text.replace(ILLEGAL, "\ufffd");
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
  const digits = /^&#(\d+|x[\dA-Fa-f]+);$/.exec(reference)?.[1];
  if (digits === undefined) return PREDEFINED.get(reference);
  const code = Number(`0${digits}`);
  if (code > 0x10ffff) return undefined;
  const character = String.fromCodePoint(code);
  return indexOfIllegalCharacter(character) < 0 ? character : undefined;
}

export function resolveReferences(text: string): string {
  return text.replace(/&[#\w]+;/g, (reference) => referent(reference) ?? reference);
}
