// Which rows of a long list of equal rows to put in the page.
export interface Span {
  readonly first: number;
  /** One past the last. */
  readonly end: number;
}

/** Up to this many rows are all in the page, where the browser's own Find sees them. */
export const SHORT_LIST = 100;
/** Rows beyond each edge, for a scroll or a screen reader to move into before the next render. */
const SPARE = 8;

/** In order. The focused row and its neighbours stay wherever the list is scrolled to, so that Tab goes on from it. */
export function rowsToRender(count: number, visible: Span, focused: number): number[] {
  const rows: number[] = [];
  for (let row = 0; row < count; row++) {
    const isNear = row >= visible.first - SPARE && row < visible.end + SPARE;
    if (count <= SHORT_LIST || isNear || (focused >= 0 && Math.abs(row - focused) <= 1)) rows.push(row);
  }
  return rows;
}

/** How far most of the rows that were visible have moved. Scrolling by as much keeps them under the pointer. */
export function driftOf(before: readonly string[], now: readonly string[], visible: Span): number {
  const drifts = before.slice(visible.first, visible.end).map((key, offset) => {
    const row = now.indexOf(key);
    return row < 0 ? undefined : row - visible.first - offset;
  });
  return drifts.find((drift) => drifts.filter((other) => other === drift).length * 2 > drifts.length) ?? 0;
}

/** The row that a key leads to, if it is one that moves. */
export function rowAfterKey(key: string, row: number, count: number, { first, end }: Span): number | undefined {
  const page = Math.max(end - first - 2, 1);
  const steps: Readonly<Record<string, number>> = {
    ArrowUp: -1,
    ArrowDown: 1,
    PageUp: -page,
    PageDown: page,
    Home: -count,
    End: count,
  };
  const step = steps[key];
  return step === undefined ? undefined : Math.min(Math.max(row + step, 0), count - 1);
}
