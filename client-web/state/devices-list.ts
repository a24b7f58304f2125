import type { ReginfoContact } from "../../sip/documents/index.ts";

/** One of the user's devices, however many flows it has. */
export interface OwnDevice {
  /** Of one of its contacts. */
  readonly id: string;
  readonly kind: "thisTab" | "browser" | "phone" | "address";
  /** What the device calls itself (RFC 3840 §10.12). */
  readonly description: string | undefined;
  /** Its Contact, without the parameters. */
  readonly address: string;
  readonly transport: string | undefined;
  readonly q: number;
  /** From 1. Devices with the same turn ring together. */
  readonly turn: number;
}

const KINDS: readonly OwnDevice["kind"][] = ["thisTab", "browser", "phone", "address"];

function parameterOf({ unknownParameters }: ReginfoContact, wanted: string): string | undefined {
  return unknownParameters?.find(({ name }) => name === wanted)?.value.replace(/^"<?|>?"$/g, "");
}

function isSip({ uri }: ReginfoContact): boolean {
  return /^sips?:/i.test(uri);
}

function deviceOf(contact: ReginfoContact, tab: string): Omit<OwnDevice, "turn"> {
  const { id, uri, q = 1 } = contact;
  const transport = /;transport=(\w+)/i.exec(uri)?.[1]?.toUpperCase();
  const inBrowser = uri.startsWith(`sip:${tab}@`) ? "thisTab" : "browser";
  return {
    id,
    kind: !isSip(contact) ? "address" : transport?.startsWith("WS") ? inBrowser : "phone",
    description: parameterOf(contact, "description") || undefined,
    address: uri.replace(/^(?:sips?|tel|mailto):|[;?].*/gi, ""),
    transport,
    q,
  };
}

/** In an order that priority does not change, so that a row stays under the pointer. */
export function devicesAmong(contacts: readonly ReginfoContact[], tab: string): OwnDevice[] {
  const keyOf = (contact: ReginfoContact): string =>
    (isSip(contact) ? parameterOf(contact, "+sip.instance")?.toLowerCase() : undefined) ?? contact.id;
  const devices = [...new Map(contacts.map((contact) => [keyOf(contact), deviceOf(contact, tab)])).values()];
  const priorities = [...new Set(devices.map(({ q }) => q))].sort((a, b) => b - a);
  return devices
    .map((device) => ({ ...device, turn: priorities.indexOf(device.q) + 1 }))
    .sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || a.address.localeCompare(b.address));
}
