// The few header values that SIP.js does not read, or reads without undoing their escapes.
export interface Party {
  readonly user: string;
  readonly host: string;
  readonly displayName: string | undefined;
}

const QUOTED = String.raw`"((?:[^"\\]|\\.)*)"`;
const ADDRESS = new RegExp(
  String.raw`^\s*(?:(?:${QUOTED}\s*|([^"<]*))<)?sips?:([^@>\s]+)@(\[[^\]]*\]|[^:;>?\s]+)`,
  "i",
);

function unescaped(text: string): string {
  return text.replace(/\\(.)/g, "$1");
}

function decoded(user: string): string {
  try {
    return decodeURIComponent(user);
  } catch {
    return user;
  }
}

/** What goes between the quotes of a quoted-string (RFC 3261 §25.1). */
export function escaped(text: string): string {
  return text.replace(/\p{Cc}/gu, " ").replace(/["\\]/g, "\\$&");
}

/** Reads a name-addr or a bare SIP URI. */
export function partyIn(value: string | undefined): Party | undefined {
  const [, quoted, bare, user, host] = ADDRESS.exec(value ?? "") ?? [];
  if (user === undefined || host === undefined) return undefined;
  const displayName = quoted === undefined ? bare?.trim() : unescaped(quoted);
  return { user: decoded(user), host: host.toLowerCase(), displayName: displayName || undefined };
}

/** The room that a Contact names, if it is a focus's (RFC 4579 §3). */
export function roomIn(contact: string | undefined): string | undefined {
  return /;\s*isfocus\s*(?:[;=]|$)/i.test(contact?.split(">").at(-1) ?? "") ? partyIn(contact)?.user : undefined;
}

/** Whom a Refer-To asks us to call. It may ask for another method instead (RFC 3515 §2.1). */
export function calleeIn(referTo: string): Party | undefined {
  return /[;?&]method=(?!INVITE\b)/i.test(referTo) ? undefined : partyIn(referTo);
}

export function warningText(warning: string | undefined): string | undefined {
  const text = new RegExp(QUOTED).exec(warning ?? "")?.[1];
  return text === undefined ? undefined : unescaped(text);
}

/** The cause and text of a Reason header (RFC 3326). */
export function reasonIn(value: string | undefined): { cause: number | undefined; text: string | undefined } {
  const cause = /;\s*cause\s*=\s*(\d+)/i.exec(value?.replace(new RegExp(QUOTED), "") ?? "")?.[1];
  return { cause: cause === undefined ? undefined : Number(cause), text: warningText(value) };
}

/** Whether a CANCEL's Reason says that another of the user's devices answered or declined. */
export function isSettledElsewhere(reason: string | undefined): boolean {
  return /cause=(200|6\d\d)\b/.test(reason ?? "");
}

/** A Replaces header in one spelling, that of `Call.replaces`, and without `early-only` (RFC 3891 §6.1). */
export function dialogIn(replaces: string): string {
  const tag = (name: string): string =>
    new RegExp(String.raw`;\s*${name}\s*=\s*([^;\s]+)`, "i").exec(replaces)?.[1] ?? "";
  return `${replaces.split(";", 1)[0]?.trim()};to-tag=${tag("to-tag")};from-tag=${tag("from-tag")}`;
}

export function sipfragStatus(body: string): number | undefined {
  const status = /^SIP\/2\.0 ([1-6]\d\d)\b/.exec(body)?.[1];
  return status === undefined ? undefined : Number(status);
}

export function withoutBrackets(value: string | undefined): string | undefined {
  return /<([^>]*)>/.exec(value ?? "")?.[1] ?? value;
}
