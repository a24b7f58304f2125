import type { Bus, Envelope } from "../../../../server/cluster/bus.ts";

/** Attaches, and keeps what it is told. `heard` has lines such as "a: 1" and "a: missed". */
export function listenAs(id: string, bus: Bus) {
  const heard: string[] = [];
  const envelopes: Envelope[] = [];
  const links: boolean[] = [];
  bus.attach(id, {
    receive(from, envelope) {
      heard.push(`${from}: ${String(envelope.head)}`);
      envelopes.push(envelope);
    },
    missed: (from) => heard.push(`${from}: missed`),
    linkChanged: () => links.push(bus.isLinked),
  });
  return { id, bus, heard, envelopes, links };
}
