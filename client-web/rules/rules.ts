// Call rules as the editor shows them. People, numbers and addresses are text, as the user types it.

export const DAYS = ["MO", "TU", "WE", "TH", "FR", "SA", "SU"] as const;
export type Day = (typeof DAYS)[number];

/** With every kind of caller in each, this many stay within the 100 nodes that a call may pass. */
export const MOST_RULES = 15;

export interface Hours {
  readonly kind: "during" | "outside";
  /** The days on which the period begins. */
  readonly days: readonly Day[];
  /** As HH:MM. An end that is not after the start is on the next day. */
  readonly start: string;
  readonly end: string;
  /** An IANA name. */
  readonly zone: string;
}

export type Condition =
  | { readonly kind: "always" }
  | { readonly kind: "caller"; readonly callers: string }
  | { readonly kind: "subject"; readonly words: string }
  | Hours;

export type Action = { readonly kind: "forward"; readonly to: string } | { readonly kind: "ring" | "reject" };

export interface Rule {
  readonly isOn: boolean;
  readonly condition: Condition;
  readonly action: Action;
}

export interface Rules {
  /** The first that fits a call decides. */
  readonly incoming: readonly Rule[];
  readonly busy: { readonly to: string } | undefined;
  readonly noAnswer: { readonly to: string; readonly seconds: number } | undefined;
  /** Whom the user may not call. */
  readonly blocked: string;
}

export interface Owner {
  readonly user: string;
  readonly domain: string;
}

export const NO_RULES: Rules = { incoming: [], busy: undefined, noAnswer: undefined, blocked: "" };

/** Whether an earlier rule takes every call. */
export function isShadowed(incoming: readonly Rule[], index: number): boolean {
  return incoming.slice(0, index).some(({ isOn, condition }) => isOn && condition.kind === "always");
}

const DAY_MINUTES = 24 * 60;

export function minutesIn(time: string): number {
  return 60 * Number(time.slice(0, 2)) + Number(time.slice(3));
}

export function timeAt(minutes: number): string {
  const parts = [Math.floor(minutes / 60) % 24, minutes % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

/** In minutes. Zero stands for a whole day. */
export function lengthOf({ start, end }: Hours): number {
  return (minutesIn(end) - minutesIn(start) + DAY_MINUTES) % DAY_MINUTES;
}
