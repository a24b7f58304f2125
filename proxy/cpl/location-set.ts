import { sameAddress, schemeOf } from "./address.ts";
import type { CplLocation } from "./host.ts";

const MAX_LOCATIONS = 100;
const PROXYABLE = ["sip", "sips", "tel"];

/** Where the call is to go (§2.3): highest priority first, and equals in the order they were added. */
export class LocationSet {
  #locations: readonly CplLocation[];
  #modified = false;

  constructor(initial: readonly CplLocation[]) {
    this.#locations = initial;
  }

  get all(): readonly CplLocation[] {
    return this.#locations;
  }

  get proxyable(): readonly CplLocation[] {
    return this.#locations.filter(({ url }) => PROXYABLE.includes(schemeOf(url)));
  }

  /** Whether "location modifications" were performed, in the words of §10. */
  get modified(): boolean {
    return this.#modified;
  }

  /** A URL that is there already takes the new priority, and stays a registration if it was one. */
  add(locations: readonly CplLocation[]): void {
    if (locations.length === 0) return;
    const added = locations.toSorted((a, b) => b.priority - a.priority).slice(0, MAX_LOCATIONS);
    const redundant = new Set<CplLocation>();
    const kept = this.#locations.flatMap((old) => {
      const again = added.find(({ url }) => sameAddress(url, old.url));
      if (again === undefined) return [old];
      if (again.registered !== undefined || old.registered === undefined) return [];
      redundant.add(again);
      return [{ ...old, priority: again.priority }];
    });
    const all = [...kept, ...added.filter((location) => !redundant.has(location))];
    this.#become(all.sort((a, b) => b.priority - a.priority).slice(0, MAX_LOCATIONS));
  }

  remove(url: string): void {
    this.#become(this.#locations.filter((location) => !sameAddress(location.url, url)));
  }

  removeTried(tried: readonly CplLocation[]): void {
    this.#become(this.#locations.filter((location) => !tried.includes(location)));
  }

  clear(): void {
    this.#become([]);
  }

  #become(locations: readonly CplLocation[]): void {
    this.#locations = locations;
    this.#modified = true;
  }
}
