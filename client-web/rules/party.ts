// Who a rule is about, from what the user typed.

export interface Party {
  readonly kind: "name" | "number" | "prefix" | "address" | "domain";
  /** In one spelling, without the `*` of a prefix or the `@` of a domain. An address is a whole URI. */
  readonly value: string;
}

const NUMBER = /^(\+?\d{1,32})(\*?)$/;
const NAME = /^[a-z\d+][\w.+-]{0,63}$/i;
const ADDRESS = /^([\w.+~*!'-]*)@([a-z\d](?:[a-z\d.-]*[a-z\d])?|\[[\da-f:]+\])(:\d{1,5})?$/i;

function localParty(text: string): Party | undefined {
  const [, digits, star] = NUMBER.exec(text.replace(/[-.()\s]/g, "")) ?? [];
  if (digits !== undefined) return { kind: star ? "prefix" : "number", value: digits };
  return NAME.test(text) ? { kind: "name", value: text.toLowerCase() } : undefined;
}

export function partyIn(typed: string, ownDomain: string): Party | undefined {
  const text = typed.trim().replace(/^(?:sip|tel):/i, "");
  const [, user, written, port = ""] = ADDRESS.exec(text) ?? [];
  if (user === undefined || written === undefined) return localParty(text);
  const host = written.toLowerCase();
  if (user === "") return port === "" ? { kind: "domain", value: host } : undefined;
  return host === ownDomain && port === ""
    ? localParty(user)
    : { kind: "address", value: `sip:${user}@${host}${port}` };
}

/** The entries of a list, which commas or lines part. Spaces do not, since numbers have them. */
export function entriesIn(list: string): string[] {
  return list
    .split(/[,;\n]/)
    .map((entry) => entry.trim())
    .filter((entry) => entry !== "");
}

export function partiesIn(list: string, ownDomain: string): Party[] {
  return entriesIn(list).flatMap((entry) => partyIn(entry, ownDomain) ?? []);
}

export function textOf({ kind, value }: Party): string {
  if (kind === "prefix") return `${value}*`;
  return kind === "domain" ? `@${value}` : value.replace(/^sip:/, "");
}

/** One party that a call can be sent to. */
export function targetIn(typed: string, ownDomain: string): Party | undefined {
  const party = partyIn(typed, ownDomain);
  return party?.kind === "prefix" || party?.kind === "domain" ? undefined : party;
}

/** A number goes in the domain, where it is a user's name if there is such a user, and otherwise a trunk's. */
export function uriOf({ kind, value }: Party, ownDomain: string): string {
  return kind === "address" ? value : `sip:${value}@${ownDomain}`;
}

/** How an `address-switch` tests each kind (RFC 3880 §4.1). A name goes without its host, which phones write variously. */
export const TESTS = [
  { kind: "name", subfield: "user", operator: "is" },
  { kind: "number", subfield: "tel", operator: "is" },
  { kind: "prefix", subfield: "tel", operator: "subdomain-of" },
  { kind: "address", subfield: undefined, operator: "is" },
  { kind: "domain", subfield: "host", operator: "subdomain-of" },
] as const;
