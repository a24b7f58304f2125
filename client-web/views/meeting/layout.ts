export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Box extends Size {
  readonly left: number;
  readonly top: number;
}

const GAP = 10;
const WIDEST = 16 / 9;
/** A camera's picture may be cropped this far before a face would be. */
const NARROWEST = 1;
const MOST_IN_GRID = 25;
const SMALLEST_TILE_AREA = 150 * 110;

function share(length: number, parts: number): number {
  return Math.max(0, (length - GAP * (parts - 1)) / parts);
}

function span(length: number, parts: number): number {
  return length * parts + GAP * (parts - 1);
}

/** Equal tiles, as large as they can be, with each row centred. */
export function grid(count: number, stage: Size): Box[] {
  const candidates = Array.from({ length: count }, (_, index) => {
    const columns = index + 1;
    const rows = Math.ceil(count / columns);
    const [across, down] = [share(stage.width, columns), share(stage.height, rows)];
    const [width, height] = [Math.min(across, down * WIDEST), Math.min(down, across / NARROWEST)];
    return { columns, rows, width, height };
  });
  const [best] = candidates.toSorted((a, b) => b.width * b.height - a.width * a.height);
  if (best === undefined) return [];
  const { columns, rows, width, height } = best;
  return Array.from({ length: count }, (_, index) => {
    const row = Math.floor(index / columns);
    const inRow = Math.min(columns, count - row * columns);
    return {
      left: (stage.width - span(width, inRow)) / 2 + (index % columns) * (width + GAP),
      top: (stage.height - span(height, rows)) / 2 + row * (height + GAP),
      width,
      height,
    };
  });
}

function thumbnailOn(stage: Size): Size {
  const height = Math.min(Math.max(stage.height * 0.17, 72), 132);
  return { width: Math.min(height * 1.5, share(stage.width, 3)), height };
}

/** One large tile, and the rest in a strip beneath it. */
export function featured(count: number, stage: Size): Box[] {
  if (count <= 1) return count === 0 ? [] : [{ left: 0, top: 0, ...stage }];
  const small = thumbnailOn(stage);
  const start = (stage.width - span(small.width, count - 1)) / 2;
  const top = stage.height - small.height;
  const strip = Array.from({ length: count - 1 }, (_, index) => {
    return { left: start + index * (small.width + GAP), top, ...small };
  });
  return [{ left: 0, top: 0, width: stage.width, height: Math.max(0, top - GAP) }, ...strip];
}

/** How many tiles can be told apart on a stage. */
export function capacityOf(stage: Size, isFeatured: boolean): number {
  if (isFeatured) return 1 + Math.max(3, Math.floor((stage.width + GAP) / (thumbnailOn(stage).width + GAP)));
  return Math.max(4, Math.min(MOST_IN_GRID, Math.floor((stage.width * stage.height) / SMALLEST_TILE_AREA)));
}
