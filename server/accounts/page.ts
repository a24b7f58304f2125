import { scan } from "./scan.ts";

export interface Page<T> {
  readonly items: T[];
  /** How many there are on all pages. */
  readonly total: number;
  /** The `after` that gives the next page, if there is one. */
  readonly next: string | undefined;
}

/** The first `limit` in order of name that come after `after`, found in one pass and without sorting the rest. */
export async function pageOf<T extends { readonly name: string }>(
  all: Iterable<T>,
  { after = "", limit }: { readonly after?: string | undefined; readonly limit: number },
  matches: (item: T) => boolean = () => true,
): Promise<Page<T>> {
  const items: T[] = [];
  let [total, later] = [0, 0];
  let last: string | undefined;
  const keepFirst = (): void => {
    items.sort((one, other) => (one.name < other.name ? -1 : 1)).splice(limit);
    last = items.at(-1)?.name;
  };
  await scan(all, (item) => {
    if (!matches(item)) return;
    total++;
    if (item.name <= after) return;
    later++;
    if ((last === undefined || item.name < last) && items.push(item) === 2 * limit) keepFirst();
  });
  keepFirst();
  return { items, total, next: later > limit ? last : undefined };
}
