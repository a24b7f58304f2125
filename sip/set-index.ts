const NONE: ReadonlySet<never> = new Set();

/** Sets by name, in the order of adding. A name with an empty set takes no memory. */
export class SetIndex<T> {
  readonly #sets = new Map<string, Set<T>>();

  get(name: string): ReadonlySet<T> {
    return this.#sets.get(name) ?? NONE;
  }

  add(name: string, member: T): void {
    this.#sets.set(name, (this.#sets.get(name) ?? new Set<T>()).add(member));
  }

  delete(name: string, member: T): void {
    const members = this.#sets.get(name);
    if (members?.delete(member) === true && members.size === 0) this.#sets.delete(name);
  }
}
