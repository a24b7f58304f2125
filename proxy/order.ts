// What an administrator may ask of the registrar, and what becomes of a user's contacts.
import { sameUri } from "../sip/index.ts";
import { covers, type Bar } from "./bars.ts";
import type { Binding } from "./binding.ts";

/** Without a `uri`, it is for every contact. Its time is absolute, so that obeying late or twice does no harm. */
export type ContactOrder =
  | { readonly action: "deactivate" | "reject" | "allow"; readonly uri?: string }
  | { readonly action: "shorten" | "probation"; readonly uri?: string; readonly until: number };

/** Without a `text`, it removes the script. */
export interface ScriptOrder {
  readonly action: "script";
  readonly text?: string;
}

export type Order = ContactOrder | ScriptOrder;

export interface PlacedOrder {
  readonly id: number;
  readonly user: string;
  readonly order: Order;
}

/** The orders that commands have stored and no server has yet carried out. */
export interface OrderQueue {
  /** The oldest first. */
  pending(): Promise<readonly PlacedOrder[]>;
  remove(id: number): Promise<void>;
}

export interface Contacts {
  readonly bindings: readonly Binding[];
  readonly bars: readonly Bar[];
}

export function concerns(order: { readonly uri?: string }, { uri }: Binding | Bar): boolean {
  return order.uri === undefined || sameUri(order.uri, uri);
}

/** A URI may be barred before it registers. With none named, the bars already in force stay as they are. */
function barred(contacts: Contacts, order: ContactOrder, until: number | undefined): Contacts {
  const replaced = order.uri === undefined ? [] : contacts.bars.filter((bar) => concerns(order, bar));
  const known = [...contacts.bindings.filter((binding) => concerns(order, binding)), ...replaced];
  const named: readonly Bar[] = known.length === 0 && order.uri !== undefined ? [{ uri: order.uri }] : known;
  const added = [
    ...new Map(named.map(({ uri, instance }) => [`${uri} ${instance}`, { uri, instance, until }])).values(),
  ];
  return {
    bindings: contacts.bindings.filter((binding) => !added.some((bar) => covers(bar, binding))),
    bars: [...contacts.bars.filter((bar) => !replaced.includes(bar)), ...added],
  };
}

export function contactsAfter(contacts: Contacts, order: ContactOrder): Contacts {
  const { bindings, bars } = contacts;
  switch (order.action) {
    case "shorten": {
      const shortened = (binding: Binding): Binding =>
        concerns(order, binding) && binding.expiresAt > order.until
          ? { ...binding, expiresAt: order.until, lastEvent: "shortened" }
          : binding;
      return { bindings: bindings.map(shortened), bars };
    }
    case "deactivate":
      return { bindings: bindings.filter((binding) => !concerns(order, binding)), bars };
    case "probation":
      return barred(contacts, order, order.until);
    case "reject":
      return barred(contacts, order, undefined);
    case "allow":
      return { bindings, bars: bars.filter((bar) => !concerns(order, bar)) };
  }
}
