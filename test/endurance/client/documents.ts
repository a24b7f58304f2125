import { uriOf } from "./phone.ts";

export const PIDF = { Event: "presence", "Content-Type": "application/pidf+xml" };

export function pidf(user: string, note: string) {
  const tuple = `<tuple id="t"><status><basic>open</basic></status><note>${note}</note></tuple>`;
  return `<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="${uriOf(user)}">${tuple}</presence>`;
}

/** It turns away one stranger, and leaves every other call alone. */
export function script(mark: string) {
  const rule = `<address is="${uriOf(mark)}"><reject status="busy"/></address>`;
  const incoming = `<incoming><address-switch field="origin">${rule}</address-switch></incoming>`;
  return `<cpl xmlns="urn:ietf:params:xml:ns:cpl">${incoming}</cpl>`;
}

export type Watched = "presence" | "dialog" | "list" | "lamps" | "presence.winfo" | "reg";

export const WATCHED: readonly Watched[] = ["presence", "dialog", "list", "lamps", "presence.winfo", "reg"];

/** Whom a SUBSCRIBE of each kind goes to, and with which headers. */
export function subscription(kind: Watched, watcher: string, other: string) {
  if (kind === "list" || kind === "lamps") {
    return { target: "rls", fields: { Event: kind === "list" ? "presence" : "dialog", Supported: "eventlist" } };
  }
  return { target: kind === "presence" || kind === "dialog" ? other : watcher, fields: { Event: kind } };
}
