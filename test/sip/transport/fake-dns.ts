import type { NaptrRecord, SrvRecord } from "node:dns";

export interface Zone {
  readonly naptr?: Record<string, NaptrRecord[]>;
  readonly srv?: Record<string, SrvRecord[]>;
  readonly addresses?: Record<string, string[]>;
}

export function naptr(order: number, service: string, replacement: string): NaptrRecord {
  return { order, preference: 0, flags: "S", service, regexp: "", replacement };
}

export function srv(name: string, port: number, priority = 0, weight = 0): SrvRecord {
  return { name, port, priority, weight };
}

/** A resolver that knows only this zone, and notes what it is asked. */
export function fakeDns(zone: Zone) {
  const asked: string[] = [];
  const answering =
    <T>(kind: string, records: Record<string, T[]> = {}) =>
    async (name: string) => (asked.push(`${kind} ${name}`), records[name] ?? []);
  return {
    asked,
    naptr: answering("naptr", zone.naptr),
    srv: answering("srv", zone.srv),
    addresses: answering("addresses", zone.addresses),
  };
}
