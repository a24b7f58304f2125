// What the server has acknowledged, as its clients saw it.

export interface Answer {
  readonly status: number;
  readonly ok: boolean;
}

/** `undefined` is absence. The server's expiry lies somewhere between the two times. */
interface Possibility {
  readonly value: string | undefined;
  readonly lapsesFrom: number;
  readonly lapsesBy: number;
}

/** The server was looked at somewhere between these times. */
export interface Moment {
  readonly from: number;
  readonly to: number;
}

const ABSENT: Possibility = { value: undefined, lapsesFrom: Infinity, lapsesBy: Infinity };

const shown = (value: string | undefined) => value ?? "absent";

/** A key has one writer, and begins with its kind. */
export class Ledger {
  readonly faults: string[] = [];
  /** By kind, and then by what was counted. */
  readonly counts: Record<string, Record<string, number>> = {};
  readonly #keys = new Map<string, readonly Possibility[]>();
  readonly #now: () => number;

  constructor(now = Date.now) {
    this.#now = now;
  }

  /**
   * Makes a change, which lasts for `seconds` if given. After a 2xx only the new value is possible.
   * After no answer or a 503 the old ones are too. Nothing here deserves any other refusal.
   */
  async change<T extends Answer>(
    key: string,
    value: string | undefined,
    send: () => Promise<T | undefined>,
    seconds = Infinity,
  ) {
    const lifetime = value === undefined ? Infinity : 1000 * seconds;
    const lapsesFrom = this.#now() + lifetime;
    const answer = await send();
    const next = { value, lapsesFrom, lapsesBy: this.#now() + lifetime };
    if (answer !== undefined && !answer.ok && answer.status !== 503) {
      this.fault(key, `a change to ${shown(value)} was refused with ${answer.status}`);
      return undefined;
    }
    this.#keep(key, answer?.ok ? [next] : [...this.#of(key), next]);
    this.count(key, answer?.ok ? "acknowledged" : "in flight");
    return answer?.ok ? answer : undefined;
  }

  /** Judges what is there. What has been seen once must stay so, even if it was never acknowledged. */
  observe(key: string, value: string | undefined, { from, to }: Moment) {
    const possible = this.#of(key);
    const fitting = possible.filter((one) =>
      value === undefined
        ? one.value === undefined || one.lapsesFrom <= to
        : one.value === value && one.lapsesBy >= from,
    );
    this.count(key, "checked");
    if (fitting.length === 0) {
      const expected = possible.map((one) => (one.lapsesBy < from ? `lapsed (${one.value})` : shown(one.value)));
      this.fault(key, `is ${shown(value)}, and should be ${expected.join(" or ")}`);
    }
    const unexplained = [{ value, lapsesFrom: 0, lapsesBy: Infinity }];
    this.#keep(key, value === undefined ? [] : fitting.length > 0 ? fitting : unexplained);
  }

  /** Judges every key with this prefix, given all that there are, each by the rest of its key. */
  observeAll(prefix: string, found: ReadonlyMap<string, string>, moment: Moment) {
    const known = [...this.#keys.keys()].filter((key) => key.startsWith(prefix)).map((key) => key.slice(prefix.length));
    for (const rest of new Set([...known, ...found.keys()])) this.observe(prefix + rest, found.get(rest), moment);
  }

  valuesOf(key: string) {
    return this.#of(key).map(({ value }) => value);
  }

  /** Whether it was there at that time, whatever became of the changes in flight. */
  wasThereAt(key: string, time: number) {
    return this.#of(key).every(({ value, lapsesFrom }) => value !== undefined && lapsesFrom > time);
  }

  hasLapsedBy(key: string, time: number) {
    return this.#of(key).every(({ lapsesBy }) => lapsesBy < time);
  }

  fault(key: string, what: string) {
    this.faults.push(`${key}: ${what}`);
  }

  count(key: string, what: string) {
    const counts = (this.counts[key.split(" ", 1)[0]!] ??= {});
    counts[what] = (counts[what] ?? 0) + 1;
  }

  #of(key: string) {
    return this.#keys.get(key) ?? [ABSENT];
  }

  #keep(key: string, possible: readonly Possibility[]) {
    if (possible.length === 0) this.#keys.delete(key);
    else this.#keys.set(key, possible);
  }
}
