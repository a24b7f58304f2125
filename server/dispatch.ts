import { isGuest, type Focus } from "../focus/index.ts";
import { refuseToProxy, type Proxy, type Registrar } from "../proxy/index.ts";
import {
  claimsDialog,
  PIDF_TYPE,
  RESOURCE_LISTS_TYPE,
  Refusal,
  refuseUnsupported,
  SDP_TYPE,
  parseEvent,
  tagOf,
  type Dialogs,
  type Domain,
  type Field,
  type Flow,
  type Notifier,
  type ParsedRequest,
  type ServerTransaction,
} from "../sip/index.ts";
import { STOPPING } from "./draining-endpoint.ts";
import type { Identity } from "./wiring/identity.ts";
import type { Presence } from "./wiring/presence.ts";

export interface Services {
  readonly domain: Domain;
  readonly dialogs: Dialogs;
  readonly identity: Identity;
  /** Some user may call outside the domain. */
  readonly callsOut: boolean;
  readonly registrar: Registrar;
  readonly proxy: Proxy;
  readonly presence: Presence;
  readonly notifier: Notifier;
  readonly focus: Focus;
  /** The server is about to stop. */
  readonly draining: () => boolean;
}

/** `name` is the user or room in the Request-URI. */
type Handler = (services: Services, transaction: ServerTransaction, user: string, name: string) => void | Promise<void>;

/** The requests that we answer ourselves, whoever they name. Any other goes to a room or to a user's devices. */
const SERVED: ReadonlyMap<string, Handler> = new Map<string, Handler>([
  ["REGISTER", ({ registrar }, transaction, user) => registrar.register(transaction, user)],
  ["PUBLISH", ({ presence }, transaction, user, name) => presence.compositor.publish(transaction, user, name)],
  ["SUBSCRIBE", ({ presence }, transaction, user, name) => presence.subscribe(transaction, user, name)],
]);

const ONLY_IN_DIALOGS = ["BYE", "UPDATE", "NOTIFY", "INFO", "PRACK"];
const FOR_USERS_AND_ROOMS = ["INVITE", "MESSAGE", "REFER"];
const SUPPORTED = [
  "outbound",
  "timer",
  "norefersub",
  "replaces",
  "path",
  "pref",
  "eventlist",
  "recipient-list-subscribe",
  "recipient-list-invite",
  "multiple-refer",
];
const GUESTS_ONLY_TO_ROOMS = new Refusal(403, "A guest may reach only the room of their link");
const ALLOW: Field = [
  "Allow",
  [...SERVED.keys(), ...FOR_USERS_AND_ROOMS, "OPTIONS", "ACK", "CANCEL", "BYE", "UPDATE", "NOTIFY", "INFO"].join(", "),
];

function refuseExtensions({ headers }: ParsedRequest): Refusal | undefined {
  return refuseUnsupported(headers, "require", SUPPORTED);
}

function withinDialog({ dialogs, proxy, domain }: Services, transaction: ServerTransaction): void | Promise<void> {
  const { request } = transaction;
  const dialog = dialogs.find(request);
  if (dialog !== undefined) return dialog.receive(transaction);
  if (proxy.relay.request(transaction)) return;
  if (domain.includes(request.target)) transaction.reply(481);
  else transaction.refuse(new Refusal(403, "This dialog was not routed through this server"));
}

/** A request with no user in its Request-URI. The OPTIONS ping is the one thing that needs no credentials. */
function toServer({ notifier }: Services, transaction: ServerTransaction): void {
  const { request } = transaction;
  if (FOR_USERS_AND_ROOMS.includes(request.method))
    return transaction.refuse(new Refusal(404, "Name a user or a room"));
  const refusal = request.method === "OPTIONS" ? refuseExtensions(request) : new Refusal(501, undefined, [ALLOW]);
  if (refusal !== undefined) return transaction.refuse(refusal);
  transaction.reply(200, [
    ALLOW,
    ["Allow-Events", notifier.allowEvents],
    ["Supported", SUPPORTED.join(", ")],
    ["Accept", `${SDP_TYPE}, ${PIDF_TYPE}, ${RESOURCE_LISTS_TYPE}, multipart/mixed`],
    ["Accept-Encoding", "deflate, gzip, identity"],
  ]);
}

/** What is refused without asking who sent it (RFC 3261 §16.3), none of which tells whether a name exists. */
function refuseOutright(services: Services, request: ParsedRequest, own: boolean): Refusal | undefined {
  const { domain, callsOut } = services;
  const { method, target, uri } = request;
  if (method === "INVITE" && services.draining()) return STOPPING;
  if (target === undefined && !(callsOut && /^tel:/i.test(uri)))
    return new Refusal(416, `Only sip${callsOut ? ", tel" : ""} and sips addresses are served`);
  const proxied = !own || (!SERVED.has(method) && target?.user !== undefined);
  const local = method === "REGISTER" || method === "PUBLISH";
  const refusal = proxied && !local ? refuseToProxy(request) : undefined;
  if (refusal !== undefined) return refusal;
  // An attended transfer may name a colleague's device by its Contact.
  const replaces = method === "INVITE" && request.headers.get("replaces") !== undefined;
  if (!own && (local || !(callsOut || replaces)))
    return new Refusal(local ? 404 : 403, `This server serves ${domain.name} only`);
  return ONLY_IN_DIALOGS.includes(method) ? new Refusal(481) : undefined;
}

/** A room's busy lamp is served with everyone else's. */
function isForFocus({ method, headers }: ParsedRequest): boolean {
  if (method === "SUBSCRIBE") return parseEvent(headers.get("event"))?.name !== "dialog";
  return method !== "REGISTER" && method !== "PUBLISH";
}

function unlessGuest(sender: string | Refusal): string | Refusal {
  return typeof sender === "string" && isGuest(sender) ? GUESTS_ONLY_TO_ROOMS : sender;
}

/** The one way from a new request to its handler. */
export function dispatch(services: Services, transaction: ServerTransaction): void | Promise<void> {
  const { request } = transaction;
  const { method, target } = request;
  const { domain, dialogs, identity, focus, proxy } = services;
  if (claimsDialog(request)) return withinDialog(services, transaction);
  const named = target?.user === undefined ? undefined : domain.nameIn(target);
  const own = named !== undefined || domain.includes(target);
  const refusal = refuseOutright(services, request, own);
  if (refusal !== undefined) return transaction.refuse(refusal);
  const name = named ?? "";
  const served = own ? SERVED.get(method) : undefined;
  if (own && served === undefined && name === "") return toServer(services, transaction);
  if (served === undefined && identity.isFromTrunk(transaction)) {
    if (!focus.hosts(name)) return proxy.forward(transaction, undefined);
    return transaction.refuse(new Refusal(403, "Rooms take calls from users only"));
  }

  const forFocus = focus.hosts(name) && isForFocus(request);
  const sender = identity.identify(request, served === undefined ? 407 : 401, transaction.flow);
  const user = forFocus ? sender : unlessGuest(sender);
  if (user instanceof Refusal) return transaction.refuse(user);
  dialogs.endpoint.authenticated(transaction, user);

  if (forFocus) return focus.receive(transaction, user, name);
  if (served === undefined) return proxy.forward(transaction, user);
  const unsupported = refuseExtensions(request);
  return unsupported === undefined ? served(services, transaction, user, name) : transaction.refuse(unsupported);
}

export function dispatchAck({ dialogs, proxy }: Services, ack: ParsedRequest): void {
  const dialog = dialogs.find(ack);
  if (dialog === undefined) proxy.relay.ack(ack);
  else dialog.ack?.(ack);
}

/** In stateless mode, what goes straight to a user's device. Anything else takes the way above. */
export function dispatchStatelessly(services: Services, request: ParsedRequest, flow: Flow): boolean | Refusal {
  const { method } = request;
  const { stateless } = services.proxy;
  if (SERVED.has(method)) return false;
  if (stateless.follow(request, flow)) return true;
  if (method === "ACK" || method === "CANCEL" || tagOf(request.to) !== undefined) return false;
  const { domain, identity } = services;
  if (refuseOutright(services, request, domain.includes(request.target)) !== undefined) return false;
  if (identity.isFromTrunk({ request, flow })) return false;
  return stateless.forward(request, flow, () => unlessGuest(identity.identify(request, 407, flow)));
}
