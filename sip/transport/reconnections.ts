import type { SipUri } from "../message/uri.ts";
import type { Flow } from "./flow.ts";

const MOST_DEVICES_PER_CONNECTION = 1000;

export function deviceKeyOf(user: string, contact: SipUri): string {
  return `${user} ${contact.user ?? ""}@${contact.host}:${contact.port ?? ""}`;
}

/** The open connection that each device last authenticated on, so that a dialog outlives the one it began on. */
export interface DeviceConnections {
  note(user: string, contact: SipUri, flow: Flow): void;
  find(user: string, contact: SipUri): Flow | undefined;
  closed(connection: string): void;
}

export class Reconnections implements DeviceConnections {
  readonly #flows = new Map<string, Flow>();
  readonly #devices = new Map<string, Set<string>>();

  get size(): number {
    return this.#flows.size;
  }

  note(user: string, contact: SipUri, flow: Flow): void {
    if (flow.connection === undefined) return;
    const devices = this.#devices.get(flow.connection) ?? new Set();
    if (devices.size >= MOST_DEVICES_PER_CONNECTION) return;
    const key = deviceKeyOf(user, contact);
    this.#devices.set(flow.connection, devices.add(key));
    this.#flows.set(key, flow);
  }

  find(user: string, contact: SipUri): Flow | undefined {
    return this.#flows.get(deviceKeyOf(user, contact));
  }

  closed(connection: string): void {
    for (const key of this.#devices.get(connection) ?? []) {
      if (this.#flows.get(key)?.connection === connection) this.#flows.delete(key);
    }
    this.#devices.delete(connection);
  }
}
