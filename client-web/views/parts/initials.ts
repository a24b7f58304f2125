const letters = new Intl.Segmenter();

function firstOf(word: string | undefined): string {
  return letters.segment(word ?? "").containing(0)?.segment ?? "";
}

export function initialsOf(name: string): string {
  // Korean family names are few, so it is the given name that tells people apart.
  if (/^\p{Script=Hangul}{2,4}$/u.test(name)) return name.slice(-2);
  const [first, ...rest] = name.split(/[\s._-]+/).filter((word) => /^[\p{L}\p{N}]/u.test(word));
  return (firstOf(first ?? name) + firstOf(rest.at(-1))).toUpperCase();
}

/** The same for a user wherever they appear. */
export function hueOf(user: string): number {
  return user.split("").reduce((hue, letter) => (hue * 31 + letter.charCodeAt(0) * 47) % 360, 0);
}
