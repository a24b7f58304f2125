import { Refusal } from "../sip/index.ts";
import type { FocusUsage } from "./context.ts";
import type { Person } from "./person.ts";

const MOST_FOR_A_GUEST = 3;

/** How many calls each person has in rooms. One that a room places counts against whoever asked for it. */
export class CallQuota {
  readonly #limit: number;
  readonly #usages: () => readonly FocusUsage[];
  readonly #counts = new Map<string, number>();

  constructor(limit: number, usages: () => readonly FocusUsage[]) {
    this.#limit = limit;
    this.#usages = usages;
  }

  /** With this focus alone. */
  countOf(name: string): number {
    return this.#counts.get(name) ?? 0;
  }

  refuse({ name, kind }: Person, more = 1): Refusal | undefined {
    const limit = kind === "guest" ? Math.min(MOST_FOR_A_GUEST, this.#limit) : this.#limit;
    if (this.#usages().reduce((sum, usage) => sum + usage.callsOf(name), more) <= limit) return undefined;
    return new Refusal(403, `A ${kind} may have at most ${limit} calls in rooms, invitations included`);
  }

  /** Returns the undoing. */
  take(name: string): () => void {
    this.#add(name, 1);
    return () => this.#add(name, -1);
  }

  #add(name: string, change: number): void {
    const count = this.countOf(name) + change;
    if (count > 0) this.#counts.set(name, count);
    else this.#counts.delete(name);
  }
}
