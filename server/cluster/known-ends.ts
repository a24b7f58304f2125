import { canonicalHost } from "../own-domain.ts";
import type { Membership } from "./membership.ts";

const MOST_REMEMBERED = 10_000;

/** The addresses of the nodes. Those of one that has gone still stand in phones' dialogs, and so stay ours. */
export class KnownEnds {
  readonly #places = new Set<string>();

  note({ members }: Pick<Membership, "members">): void {
    const all = members.flatMap(({ ends, aliases = [] }) =>
      Object.values(ends).flatMap((end) => [end, ...aliases.map((address) => ({ ...end, address }))]),
    );
    for (const { address, port } of all) {
      const host = canonicalHost(address);
      for (const place of [`${host} ${port}`, `${host} `]) {
        this.#places.delete(place);
        this.#places.add(place);
      }
    }
    for (const oldest of this.#places) if (this.#places.size > MOST_REMEMBERED) this.#places.delete(oldest);
  }

  includes(host: string, port: number | undefined): boolean {
    return this.#places.has(`${host} ${port ?? ""}`);
  }
}
