import { language } from "../../state/appearance.ts";

/** An ISO 8601 time, in the reader's language and zone. */
export function momentOf(time: string): string {
  return new Date(time).toLocaleString(language.value, { dateStyle: "medium", timeStyle: "short" });
}

export function amountOf(value: number, unit: string, unitDisplay: "long" | "short" = "short"): string {
  return value.toLocaleString(language.value, { style: "unit", unit, unitDisplay, maximumFractionDigits: 1 });
}

/** In the largest unit of which it is at least one. */
export function spanOf(seconds: number, unitDisplay?: "long"): string {
  const units = { day: 86_400, hour: 3600, minute: 60 };
  const [unit, length] = Object.entries(units).find(([, least]) => seconds >= least) ?? ["second", 1];
  return amountOf(Math.round(seconds) / length, unit, unitDisplay);
}
