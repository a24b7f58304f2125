import { parseSipUri, withoutHeaders } from "../sip/index.ts";
import type { Binding } from "./binding.ts";

/** A user's SIP bindings by device: highest q first, and within a device the latest first (RFC 5626 §7). */
export function devicesOf(bindings: readonly Binding[]): Binding[][] {
  const devices = new Map<string | Binding, Binding[]>();
  for (const binding of bindings.toReversed()) {
    if (parseSipUri(binding.uri) === undefined) continue;
    const key = binding.instance ?? binding;
    devices.set(key, [...(devices.get(key) ?? []), binding]);
  }
  return [...devices.values()].sort(([a], [b]) => (b?.q ?? 1) - (a?.q ?? 1));
}

export function requestUriOf(binding: Binding): string {
  return withoutHeaders(binding.uri);
}
