import { unquote } from "../../sip/index.ts";

/** One alternative for a feature: a `tag-value` or `string-value` of RFC 3840 §9. Booleans are tokens. */
export type FeatureValue = { readonly negated: boolean } & (
  | { readonly kind: "token" | "string"; readonly text: string }
  | { readonly kind: "range"; readonly least: number; readonly most: number }
);

/** The grammar has no slash, but the values of `type` are media types. */
const TOKEN = /^[\w.%*+`'~/-]+$/;
const STRING = /^<((?:[^<>\\]|\\.)*)>$/s;
const NUMBER = String.raw`[+-]?\d+(?:\.\d*)?`;
const NUMERIC = new RegExp(`^#(?:(>=|<=|=)|(${NUMBER}):)(${NUMBER})$`);

export function tokenValue(text: string, negated = false): FeatureValue {
  return { kind: "token", text: text.toLowerCase(), negated };
}

function readTagValue(written: string): FeatureValue | undefined {
  const negated = written.startsWith("!");
  const text = negated ? written.slice(1) : written;
  if (TOKEN.test(text)) return tokenValue(text, negated);
  const [, relation, first, last] = NUMERIC.exec(text) ?? [];
  const [start, end] = [Number(first ?? last), Number(last)];
  if (!Number.isFinite(start) || !Number.isFinite(end) || start > end) return undefined;
  return {
    kind: "range",
    least: relation === "<=" ? -Infinity : start,
    most: relation === ">=" ? Infinity : end,
    negated,
  };
}

/** The alternatives that a parameter's value lists (RFC 3841 §8). The quotes may be left out. */
export function readFeatureValues(written: string): FeatureValue[] | undefined {
  if (written === "") return [tokenValue("TRUE")];
  const text = written.startsWith('"') ? written.slice(1, -1) : written;
  const string = STRING.exec(text)?.[1];
  if (string !== undefined) return [{ kind: "string", text: unquote(`"${string}"`), negated: false }];
  const values = text.split(",").map((value) => readTagValue(value.trim()));
  return values.every((value) => value !== undefined) ? values : undefined;
}

function intersects(a: FeatureValue, b: FeatureValue): boolean {
  if (a.kind === "range") return b.kind === "range" && a.least <= b.most && b.least <= a.most;
  return a.kind === b.kind && a.text === b.text;
}

function contains(outer: FeatureValue, inner: FeatureValue): boolean {
  if (outer.kind !== "range" || inner.kind !== "range") return intersects(outer, inner);
  return outer.least <= inner.least && inner.most <= outer.most;
}

/** Whether some value satisfies both (RFC 2533 §5). Two exclusions always leave one. */
export function overlap(a: FeatureValue, b: FeatureValue): boolean {
  if (a.negated) return b.negated || !contains(a, b);
  return b.negated ? !contains(b, a) : intersects(a, b);
}
