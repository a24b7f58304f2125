import type { SipUri } from "../message/uri.ts";
import type { Flow } from "./flow.ts";

const MOST_DEVICES_PER_CONNECTION = 1000;

function keyOf(user: string, contact: SipUri): string {
  return `${user} ${contact.user ?? ""}@${contact.host}:${contact.port ?? ""}`;
}

/** The open connection that each device last authenticated on, so that a dialog outlives the one it began on. */
export class Reconnections {
  readonly #flows = new Map<string, Flow>();
  readonly #devices = new Map<string, Set<string>>();

  get size(): number {
    return this.#flows.size;
  }

  note(user: string, contact: SipUri, flow: Flow): void {
    if (flow.connection === undefined) return;
    const devices = this.#devices.get(flow.connection) ?? new Set();
    if (devices.size >= MOST_DEVICES_PER_CONNECTION) return;
    const key = keyOf(user, contact);
    this.#devices.set(flow.connection, devices.add(key));
    this.#flows.set(key, flow);
  }

  find(user: string, contact: SipUri): Flow | undefined {
    return this.#flows.get(keyOf(user, contact));
  }

  closed(connection: string): void {
    for (const key of this.#devices.get(connection) ?? []) {
      if (this.#flows.get(key)?.connection === connection) this.#flows.delete(key);
    }
    this.#devices.delete(connection);
  }
}
