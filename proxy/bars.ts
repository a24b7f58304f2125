import { committed, Refusal, sameUri, type RecordStore } from "../sip/index.ts";
import type { Binding } from "./binding.ts";

/** A contact that may not register: rejected, or on probation (RFC 3680 §4.7.1). */
export interface Bar {
  readonly uri: string;
  /** Holds the device to it under any other URI. */
  readonly instance?: string;
  /** When a probation ends. A rejection has no end. */
  readonly until?: number;
}

export type BarStore = RecordStore<readonly Bar[]>;

const KEY = "";

export function covers(bar: Bar, { uri, instance }: Pick<Binding, "uri" | "instance">): boolean {
  return sameUri(bar.uri, uri) || (instance !== undefined && bar.instance === instance);
}

export function inForce(bars: readonly Bar[], now: number): Bar[] {
  return bars.filter(({ until = Infinity }) => until > now);
}

/** Each user's barred contacts. */
export class Bars {
  readonly #store: BarStore;
  readonly #bars = new Map<string, readonly Bar[]>();

  constructor(store: BarStore) {
    this.#store = store;
  }

  of(user: string, now: number): readonly Bar[] {
    return inForce(this.#bars.get(user) ?? [], now);
  }

  /** For a REGISTER that asks for these bindings. A barred contact may still remove itself. */
  refusalOf(user: string, wanted: readonly Binding[], now: number): Refusal | undefined {
    if (!this.#bars.has(user)) return undefined;
    const ends = this.of(user, now)
      .filter((bar) => wanted.some((binding) => binding.expiresAt > now && covers(bar, binding)))
      .map(({ until = Infinity }) => until);
    if (ends.length === 0) return undefined;
    const wait = Math.ceil((Math.max(...ends) - now) / 1000);
    if (wait === Infinity) return new Refusal(403, "An administrator has rejected this contact");
    return new Refusal(403, "This contact is on probation", [["Retry-After", String(wait)]]);
  }

  /** False, with nothing changed, if it could not be stored. */
  async replace(user: string, bars: readonly Bar[]): Promise<boolean> {
    const write = bars.length === 0 ? this.#store.delete(user, KEY) : this.#store.put(user, KEY, bars);
    if (!(await committed(write))) return false;
    if (bars.length === 0) this.#bars.delete(user);
    else this.#bars.set(user, bars);
    return true;
  }

  async restore(exists: (user: string) => boolean): Promise<void> {
    for (const { address, record } of await this.#store.load()) {
      if (exists(address)) this.#bars.set(address, record);
      else void this.replace(address, []);
    }
  }

  forget(user: string): void {
    if (this.#bars.delete(user)) void this.replace(user, []);
  }
}
