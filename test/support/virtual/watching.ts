// What subscribers make of lamps, lists and watcher information, on virtual time or on real sockets.
import {
  applyListNotification,
  applyWatcherinfo,
  lampOf,
  PRES_RULES_TYPE,
  readDialogInfo,
  readListNotification,
  readPidf,
  readWatcherinfo,
  RESOURCE_LISTS_TYPE,
  statusOf,
  type KnownList,
  type KnownWatchers,
  type ListMember,
  type ParsedRequest,
  type SubHandling,
} from "../../../sip/index.ts";
import { uriOf, type Device } from "./device.ts";
import type { HeaderChanges } from "./user-agent.ts";
import { valueOf, Watch } from "./watch.ts";

type Told = { readonly notifies: readonly ParsedRequest[] };

const nameIn = (uri: string) => /^sip:([^@]+)@example/.exec(uri)?.[1] ?? uri;
const withBodies = ({ notifies }: Told) => notifies.filter(({ body }) => body.length > 0);

export const RULES = { Event: "pres-rules", "Content-Type": PRES_RULES_TYPE };
export const IN_BODY = { "Content-Type": RESOURCE_LISTS_TYPE, "Content-Disposition": "recipient-list" };

export function ruleset(inside: string) {
  return `<ruleset xmlns="urn:ietf:params:xml:ns:common-policy" xmlns:pr="urn:ietf:params:xml:ns:pres-rules">${inside}</ruleset>`;
}

/** By watcher, with `*` for the default. */
export function presRules(rules: Record<string, SubHandling | undefined>) {
  const each = Object.entries(rules).map(([name, handling], index) => {
    const identity = name === "*" ? "" : `<identity><one id="${uriOf(name)}"/></identity>`;
    const action = handling ? `<pr:sub-handling>${handling}</pr:sub-handling>` : "";
    return `<rule id="r${index}"><conditions>${identity}</conditions><actions>${action}</actions></rule>`;
  });
  return ruleset(each.join(""));
}

/** Watchers have heard when it resolves. */
export async function setRules(device: Device, rules: Parameters<typeof presRules>[0]) {
  const reply = await device.request("PUBLISH", device.user, RULES, presRules(rules));
  await device.clock.advance(200);
  return reply;
}

export function resourceList(names: readonly string[]) {
  const entries = names.map((name) => `<entry uri="${uriOf(name)}"/>`).join("");
  return `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>${entries}</list></resource-lists>`;
}

/** Without names, the buddy list. */
export function watchList(device: Device, names?: readonly string[], changes: HeaderChanges = {}) {
  const headers = { Event: "presence", Supported: "eventlist", ...(names && IN_BODY), ...changes };
  return new Watch(device, device.build("SUBSCRIBE", "rls", headers, names && resourceList(names))).started();
}

export const dialogInfos = (told: Told) => withBodies(told).map(({ body }) => valueOf(readDialogInfo(body)));
export const lamps = (told: Told) => dialogInfos(told).map(({ dialogs }) => lampOf(dialogs));
export const watcherinfos = (told: Told) => withBodies(told).map(({ body }) => valueOf(readWatcherinfo(body)));

export function listNotifications(told: Told) {
  return withBodies(told).map(({ body, headers }) => valueOf(readListNotification(body, headers.get("content-type")!)));
}

/** A status, a lamp, or why there is neither. */
export function shown({ state, reason, body }: ListMember) {
  if (body === undefined) return reason ?? state;
  const presence = readPidf(body);
  return presence.ok ? statusOf(presence.value) : lampOf(valueOf(readDialogInfo(body)).dialogs);
}

/** What is shown for each member in the end. It throws at a gap in the versions. */
export function listState(told: Told) {
  let known: KnownList | undefined;
  for (const notification of listNotifications(told)) {
    const update = applyListNotification(known, notification);
    if (update.outcome !== "applied") throw new Error(`A list notification was ${update.outcome}`);
    known = update.known;
  }
  return Object.fromEntries([...(known?.members.values() ?? [])].map((member) => [nameIn(member.uri), shown(member)]));
}

/** As in ["bo active", "cy pending"]. It throws at a gap in the versions. */
export function watchersIn(told: Told) {
  let known: KnownWatchers | undefined;
  for (const document of watcherinfos(told)) {
    const update = applyWatcherinfo(known, document);
    if (update.outcome !== "applied") throw new Error(`A watcherinfo document was ${update.outcome}`);
    known = update.known;
  }
  return known?.watchers.map(({ uri, status }) => `${nameIn(uri)} ${status}`).toSorted();
}
