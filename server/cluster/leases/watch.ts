import type { NodeRow } from "./database.ts";
import { BEAT, SILENCE } from "./timing.ts";

/** After a longer gap between two views, it may be the database that stood still. */
const LONGEST_GAP = 3 * BEAT;

/** A node that has missed two beats is probably dead. */
const QUIET = 2.5 * BEAT;

interface Sighting {
  readonly node: NodeRow;
  readonly firstAt: number;
  /** When its counter was first seen at this value. */
  readonly beatAt: number;
  readonly linkedAt: number | undefined;
}

/** What one node has seen of the others, over an unbroken run of views. */
export class Watch {
  #sightings = new Map<string, Sighting>();
  #seenAt = -Infinity;

  see(nodes: readonly NodeRow[], now: number): void {
    if (now - this.#seenAt > LONGEST_GAP) this.interrupt();
    this.#seenAt = now;
    this.#sightings = new Map(
      nodes.map((node) => {
        const last = this.#sightings.get(node.id);
        const beatAt = last?.node.beat === node.beat ? last.beatAt : now;
        const linkedAt = node.linked ? (last?.linkedAt ?? now) : undefined;
        return [node.id, { node, firstAt: last?.firstAt ?? now, beatAt, linkedAt }];
      }),
    );
  }

  /** What kept this node from the database may have kept the others too. */
  interrupt(): void {
    this.#sightings.clear();
  }

  /** One that may be put out. */
  get silent(): NodeRow | undefined {
    return [...this.#sightings.values()].find(({ beatAt }) => this.#seenAt - beatAt >= SILENCE)?.node;
  }

  /** When the next will have been silent for long enough, unless it beats. */
  get nextSilence(): number {
    const times = [...this.#sightings.values()].map(({ beatAt }) => beatAt + SILENCE);
    return Math.min(...times.filter((time) => time > this.#seenAt));
  }

  isQuiet(id: string): boolean {
    return this.#seenAt - (this.#sightings.get(id)?.beatAt ?? Infinity) > QUIET;
  }

  beatingFor(id: string): number {
    const sighting = this.#sightings.get(id);
    return sighting === undefined ? 0 : sighting.beatAt - sighting.firstAt;
  }

  /** Only up to its last beat, since a dead node's row goes on saying that it is linked. */
  linkedFor(id: string, since = -Infinity): number {
    const sighting = this.#sightings.get(id);
    return sighting?.linkedAt === undefined ? 0 : sighting.beatAt - Math.max(sighting.linkedAt, since);
  }
}
