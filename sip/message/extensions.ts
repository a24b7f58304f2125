import type { Headers } from "./headers.ts";
import { Refusal } from "./response.ts";

/** A 420 if the request requires an option that we lack (RFC 3261 §8.2.2.3, §16.3). */
export function refuseUnsupported(
  headers: Headers,
  key: "require" | "proxy-require",
  supported: readonly string[],
): Refusal | undefined {
  const unknown = headers.list(key).filter((option) => !supported.includes(option.toLowerCase()));
  return unknown.length === 0 ? undefined : new Refusal(420, undefined, [["Unsupported", unknown.join(", ")]]);
}
