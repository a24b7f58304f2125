// A user's contacts as `moim contact list` and the admin API show them.
import type { Binding, Contacts } from "../../proxy/index.ts";
import type { AdminContact } from "../web/contract.ts";

/** For how many seconds an order holds, unless it says, and at most. */
export const ORDER_SECONDS = { shorten: 60, probation: 600, most: 365 * 24 * 3600 } as const;

export function sourceOf({ flow: { protocol, address, port } }: Binding): string {
  return `${protocol} ${address.includes(":") ? `[${address}]` : address}:${port}`;
}

export function rowsOf({ bindings, bars }: Contacts, at: number): AdminContact[] {
  const secondsTo = (moment: number): number => Math.ceil((moment - at) / 1000);
  return [
    ...bindings.map((binding): AdminContact => ({
      uri: binding.uri,
      state: "active",
      expires: secondsTo(binding.expiresAt),
      q: binding.q ?? 1,
      source: sourceOf(binding),
      parameters: binding.parameters,
      path: binding.path ?? [],
      codecs: binding.codecs ?? null,
      thirdParty: binding.thirdParty ?? false,
    })),
    ...bars.map(({ uri, until }): AdminContact =>
      until === undefined ? { uri, state: "rejected" } : { uri, state: "probation", retryAfter: secondsTo(until) },
    ),
  ];
}
