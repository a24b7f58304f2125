import { sameUri, withoutHeaders, type Flow, type Peer } from "../sip/index.ts";
import { usesFlow, type Binding } from "./binding.ts";

/** A user's bindings by device, and within a device too, the latest first (RFC 5626 §7). */
export function devicesOf(bindings: readonly Binding[]): [Binding, ...Binding[]][] {
  const devices = new Map<string | Binding, [Binding, ...Binding[]]>();
  for (const binding of bindings.toReversed()) {
    // A contact that is reached by its URI is no flow of a device, whatever instance it names.
    const key = (usesFlow(binding) ? binding.instance : undefined) ?? binding;
    if (devices.get(key)?.push(binding) === undefined) devices.set(key, [binding]);
  }
  return [...devices.values()];
}

/**
 * Where a device is now that began a dialog on `flow`. UDP tells nobody when a NAT gives it another port, but its
 * next REGISTER does. The address must be the same, since phones at two sites may have one private Contact.
 */
function presentFlow(bindings: readonly Binding[], contact: string, flow: Flow): Flow {
  if (flow.protocol !== "UDP") return flow;
  const nearby = bindings.filter((binding) => binding.flow.protocol === "UDP" && binding.flow.address === flow.address);
  const same = nearby.findLast((binding) => binding.flow.port === flow.port)?.flow;
  // Its NAT lets in only what comes from where it last registered.
  if (same !== undefined) return same.edge === flow.edge ? flow : { ...flow, edge: same.edge };
  return nearby.findLast((binding) => sameUri(withoutHeaders(binding.uri), contact))?.flow ?? flow;
}

export function presentPeer(bindings: (user: string) => readonly Binding[], peer: Peer, contact: string): Peer {
  const { user, flow } = peer;
  return user === undefined ? peer : { user, flow: presentFlow(bindings(user), contact, flow) };
}
