import { parseSipUri, sameUri, withoutHeaders, type Flow } from "../sip/index.ts";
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

/**
 * Where a device is now that began a dialog on `flow`. UDP tells nobody when a NAT gives it another port, but its
 * next REGISTER does. The address must be the same, since phones at two sites may have one private Contact.
 */
export function presentFlow(bindings: readonly Binding[], contact: string, flow: Flow): Flow {
  if (flow.protocol !== "UDP") return flow;
  const nearby = bindings.filter((binding) => binding.flow.protocol === "UDP" && binding.flow.address === flow.address);
  if (nearby.some((binding) => binding.flow.port === flow.port)) return flow;
  return nearby.findLast((binding) => sameUri(requestUriOf(binding), contact))?.flow ?? flow;
}

export function requestUriOf(binding: Binding): string {
  return withoutHeaders(binding.uri);
}
