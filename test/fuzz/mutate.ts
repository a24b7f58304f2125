export type Random = () => number;

/** What the mutator knows of a format. */
export interface Shape {
  /** Matches the units of a text, such as lines or elements. A binary format has none, and its unit is a word. */
  readonly units?: readonly RegExp[];
  readonly words?: readonly string[];
}

const LARGEST_INPUT = 16_384;
const NUMBERS = "0 -1 1 00 127 128 255 256 65535 65536 2147483648 4294967296 1e999 0.0001 99999999999999999999".split(
  " ",
);
const ODD_TEXT = [
  ..." \t \r \n \0 \x7f \u0085 \u00a0 \u2028 \ufeff \uffff İ 한 😀 \" ' \\ % %00 %ff < > & ; , : = / @ ? [ ] * !".split(
    " ",
  ),
  ..." ,\r\n ,__proto__,constructor,toString".split(","),
].map((text) => Buffer.from(text));
const ODD_BYTES = [0, 1, 2, 0x0f, 0x10, 0x20, 0x7f, 0x80, 0x90, 0xa0, 0xbf, 0xc8, 0xfe, 0xff];
const TOKENS = /[\w.+-]+/g;

type Span = readonly [start: number, end: number];

/** Changes an input in a few places, along the joints of its format or across them. */
export function mutate(input: Buffer, donor: Buffer, { units, words = [] }: Shape, random: Random): Buffer {
  const below = (count: number) => Math.floor(random() * count);
  const pick = <T>(items: readonly T[]) => items[below(items.length)]!;

  function spanIn(data: Buffer, pattern?: RegExp): Span {
    const matches = pattern === undefined ? [] : [...data.toString("latin1").matchAll(pattern)];
    if (matches.length > 0) {
      const { index, 0: text } = pick(matches);
      return [index, index + text.length];
    }
    const step = units === undefined && random() < 0.5 ? 4 : 1;
    const start = step * below(data.length / step);
    return [start, Math.min(data.length, start + step * (1 + below(4)))];
  }

  function once(data: Buffer): Buffer {
    const put = ([start, end]: Span, ...parts: Buffer[]) =>
      Buffer.concat([data.subarray(0, start), ...parts, data.subarray(end)]);
    const unit = units && pick(units);
    const span = spanIn(data, unit);
    const [own, before] = [data.subarray(...span), [span[0], span[0]] as const];
    const at = below(data.length);
    const anywhere = [
      () => put(span),
      () => put(before, ...Array<Buffer>(pick([1, 1, 2, 70])).fill(own)),
      () => put(pick([span, before]), donor.subarray(...spanIn(donor, unit))),
    ];
    const inBytes = [
      () => put([at, at + 1], Buffer.of((data[at] ?? 0) ^ (1 << below(8)))),
      () => put([at % 16, (at % 16) + 1], Buffer.of(pick([pick(ODD_BYTES), below(256)]))),
      () => put([at, at + 2], Buffer.of(pick(ODD_BYTES), pick(ODD_BYTES))),
      () => data.subarray(0, at),
    ];
    const inText = [
      () => put(spanIn(data, /\d+/g), Buffer.from(pick(NUMBERS))),
      () => put(spanIn(data, TOKENS), donor.subarray(...spanIn(donor, TOKENS))),
      () => put(spanIn(data, TOKENS), Buffer.from(pick([...words, ""]))),
      () => put(spanIn(data, /\b/g), pick(ODD_TEXT)),
      () => put(spanIn(data, /\b/g), Buffer.from(pick([...words, ""]))),
      () => pick(inBytes)(),
    ];
    return pick([...anywhere, ...(units === undefined ? inBytes : inText)])();
  }

  let data = input;
  for (let edits = pick([1, 1, 1, 2, 2, 4]); edits > 0; edits--) data = once(data).subarray(0, LARGEST_INPUT);
  return data;
}
