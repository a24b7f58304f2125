const FIRST_SYLLABLE = 0xac00;
const LAST_SYLLABLE = 0xd7a3;

let extension: Map<number, string> | undefined;

/** The syllables that KS X 1001 lacks, in Unicode order, which is the order code page 949 gives them codes in. */
function missingSyllables(): string[] {
  const codes: number[] = [];
  for (let lead = 0xb0; lead <= 0xc8; lead++) for (let trail = 0xa1; trail <= 0xfe; trail++) codes.push(lead, trail);
  const standard = new Set(new TextDecoder("euc-kr").decode(Uint8Array.from(codes)));
  const all = Array.from({ length: LAST_SYLLABLE - FIRST_SYLLABLE + 1 }, (_, i) =>
    String.fromCharCode(FIRST_SYLLABLE + i),
  );
  return all.filter((syllable) => !standard.has(syllable));
}

function extensionTable(): Map<number, string> {
  const syllables = missingSyllables();
  const table = new Map<number, string>();
  for (let lead = 0x81; lead <= 0xc6; lead++) {
    for (let trail = 0x41; trail <= (lead < 0xa1 ? 0xfe : 0xa0); trail++) {
      const syllable = syllables[table.size];
      const isTrail = trail > 0x80 || /[A-Za-z]/.test(String.fromCharCode(trail));
      if (isTrail && syllable !== undefined) table.set((lead << 8) | trail, syllable);
    }
  }
  return table;
}

/**
 * Windows programs say EUC-KR and write code page 949, its superset. Browsers decode that, but Node's
 * TextDecoder turns the 8,822 added syllables into other characters. Throws on bytes that are neither.
 */
export function decodeEucKr(bytes: Uint8Array): string {
  extension ??= extensionTable();
  const decoder = new TextDecoder("euc-kr", { fatal: true });
  let text = "";
  let start = 0;
  for (let i = 0; i < bytes.length; i++) {
    const lead = bytes[i] ?? 0;
    if (lead < 0x80) continue;
    const syllable = extension.get((lead << 8) | (bytes[i + 1] ?? 0));
    if (syllable !== undefined) {
      text += decoder.decode(bytes.subarray(start, i)) + syllable;
      start = i + 2;
    }
    i++;
  }
  return text + decoder.decode(bytes.subarray(start));
}
