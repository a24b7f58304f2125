import {
  detached,
  formatParameters,
  grantExpiry,
  parseSeconds,
  Refusal,
  requestedExpiry,
  sameUri,
  unquote,
  type Address,
  type ExpiryLimits,
  type Flow,
  type ParsedRequest,
} from "../sip/index.ts";
import { isTranslated } from "./addresses.ts";
import { usesFlow, type Binding } from "./binding.ts";
import { keepsFlow, readPath } from "./path.ts";

/** What one REGISTER asks for (RFC 3261 §10.3, steps 6 and 7). */
export interface Registration {
  readonly callId: string;
  readonly cseq: number;
  /** Those that expire at once are removals. */
  readonly bindings: readonly Binding[] | "remove all";
  readonly path?: readonly string[];
  readonly at: number;
}

/** What all the contacts of one REGISTER have in common. */
export type Origin = Pick<Binding, "flow" | "path" | "thirdParty" | "codecs">;

const Q_VALUE = /^(?:0(?:\.\d*)?|1(?:\.0*)?)$/;
/** Every 200 lists all of a user's bindings, and must fit a datagram. Push tokens take up to a kilobyte. */
const MOST_BINDING_BYTES = 2048;
/** `action` went with RFC 2543. */
const UNKEPT = ["expires", "action"];
const OUT_OF_ORDER = new Refusal(500, "A REGISTER with a later CSeq has already been applied");

/** The `reg-id` that binds a contact to its flow, where RFC 5626 §6 lets it count. */
function regIdOf(contact: Address, { headers }: ParsedRequest, { path }: Origin): number | Refusal | undefined {
  const stated = contact.parameters.get("reg-id");
  if (stated === undefined || !contact.parameters.has("+sip.instance")) return undefined;
  if (headers.list("via").length > 1 && !keepsFlow(path))
    return headers.lists("supported", "outbound") ? new Refusal(439) : undefined;
  return parseSeconds(stated) || new Refusal(400, "Malformed reg-id in Contact");
}

function isBehindNat({ via }: ParsedRequest, flow: Flow): boolean {
  return flow.protocol === "UDP" && (via.host !== flow.address || (via.port ?? 5060) !== flow.port);
}

function keptParameters({ parameters }: Address): string {
  return parameters.size === 0 ? "" : formatParameters([...parameters].filter(([name]) => !UNKEPT.includes(name)));
}

/** No UTF-16 code unit takes more than three bytes. */
function isTooLong(text: string): boolean {
  return 3 * text.length > MOST_BINDING_BYTES && Buffer.byteLength(text) > MOST_BINDING_BYTES;
}

function bindingOf(
  contact: Address,
  request: ParsedRequest,
  origin: Origin,
  at: number,
  expires: number,
): Binding | Refusal {
  const { flow, path, thirdParty, codecs } = origin;
  const onFlow = usesFlow({ uri: contact.uri, thirdParty });
  const q = contact.parameters.get("q");
  if (q !== undefined && !Q_VALUE.test(q)) return new Refusal(400, "The q of a Contact must be from 0 to 1");
  const regId = onFlow ? regIdOf(contact, request, origin) : undefined;
  if (regId instanceof Refusal) return regId;
  const instance = contact.parameters.get("+sip.instance");
  const parameters = keptParameters(contact);
  if (isTooLong(contact.uri + parameters + request.callId)) {
    return new Refusal(400, `A Contact and the Call-ID exceed ${MOST_BINDING_BYTES} bytes`);
  }
  return {
    uri: contact.uri,
    parameters,
    q: q === undefined ? undefined : Number(q),
    instance: instance === undefined ? undefined : unquote(instance).toLowerCase(),
    regId,
    callId: request.callId,
    cseq: request.cseq.number,
    expiresAt: at + 1000 * expires,
    boundAt: at,
    flow,
    path,
    thirdParty,
    codecs,
    translatedVia: onFlow && path === undefined && isTranslated(request.via.host, flow) ? true : undefined,
    needsKeepAlive:
      onFlow && path === undefined && regId === undefined && isBehindNat(request, flow) ? true : undefined,
  };
}

export function readRegistration(
  request: ParsedRequest,
  { flow, thirdParty, codecs }: Omit<Origin, "path">,
  limits: ExpiryLimits,
  at: number,
): Registration | Refusal {
  const { headers, contacts, callId, cseq } = request;
  const fallback = requestedExpiry(headers, limits);
  if (fallback instanceof Refusal) return fallback;
  const path = readPath(request);
  if (path instanceof Refusal) return path;
  const origin = { flow, path, thirdParty, codecs };
  const values = headers.list("contact").length;
  if (values > contacts.length) {
    if (values === 1 && fallback === 0) return { callId, cseq: cseq.number, bindings: "remove all", path, at };
    return new Refusal(400, "Contact: * must stand alone, with Expires: 0");
  }
  const bindings: Binding[] = [];
  for (const contact of contacts) {
    const expires = grantExpiry(parseSeconds(contact.parameters.get("expires")) ?? fallback, limits);
    const binding = expires instanceof Refusal ? expires : bindingOf(contact, request, origin, at, expires);
    if (binding instanceof Refusal) return binding;
    bindings.push(binding);
  }
  const lasting = bindings.length > 1 ? bindings.filter(({ expiresAt }) => expiresAt > at) : bindings;
  if (lasting.length > 1 && lasting.some(({ regId }) => regId !== undefined)) {
    return new Refusal(400, "A Contact with reg-id must be the only one registered");
  }
  return { callId, cseq: cseq.number, bindings, path, at };
}

function replaces(next: Binding, old: Binding): boolean {
  if (next.regId === undefined || old.regId === undefined) return sameUri(next.uri, old.uri);
  return next.instance === old.instance && next.regId === old.regId;
}

/** The q that the user chose stays with a device, also when its instance turns up at another address. */
function chosenFor(next: Binding, current: readonly Binding[]): Binding | undefined {
  const { instance } = next;
  return current.findLast(
    (old) =>
      old.qChosen &&
      (instance === undefined || old.instance === undefined ? replaces(next, old) : instance === old.instance),
  );
}

/** A refresh mostly repeats itself, and then needs no new copy. */
function reused(text: string, old: string | undefined): string {
  return text === old ? old : detached(text);
}

function sameFlow(one: Flow, other: Flow): boolean {
  const samePeer = one.address === other.address && one.port === other.port && one.protocol === other.protocol;
  return samePeer && one.connection === other.connection && one.edge === other.edge;
}

/** What is kept of `next`, which takes the place of `old`. It holds on to nothing of its REGISTER. */
function bound(next: Binding, old: Binding | undefined, chosen: Binding | undefined): Binding {
  const refreshed = old !== undefined && sameUri(old.uri, next.uri);
  return {
    uri: reused(next.uri, old?.uri),
    parameters: reused(next.parameters, old?.parameters),
    q: (chosen ?? next).q,
    qChosen: chosen?.qChosen,
    instance: next.instance && reused(next.instance, old?.instance),
    regId: next.regId,
    callId: reused(next.callId, old?.callId),
    cseq: next.cseq,
    expiresAt: next.expiresAt,
    boundAt: refreshed ? old.boundAt : next.boundAt,
    lastEvent: refreshed ? ("refreshed" as const) : undefined,
    flow: old !== undefined && sameFlow(old.flow, next.flow) ? old.flow : next.flow,
    path: next.path?.map(detached),
    thirdParty: next.thirdParty,
    // Without SDP a refresh keeps the codecs, unless a new Call-ID says that the device has started afresh.
    codecs: next.codecs?.map(detached) ?? (old?.callId === next.callId ? old.codecs : undefined),
    needsKeepAlive: next.needsKeepAlive,
    translatedVia: next.translatedVia,
  } satisfies Record<keyof Binding, unknown>;
}

/** A user's bindings after a REGISTER, the latest last. All of it applies, or none. */
export function applyRegistration(
  current: readonly Binding[],
  registration: Registration,
): readonly Binding[] | Refusal {
  const { callId, cseq, bindings, at } = registration;
  const isLater = (old: Binding): boolean => old.callId === callId && old.cseq >= cseq;
  if (bindings === "remove all") return current.some(isLater) ? OUT_OF_ORDER : [];
  let result = current;
  for (const next of bindings) {
    if (current.some((old) => isLater(old) && replaces(next, old))) return OUT_OF_ORDER;
    const replaced = current.find((old) => replaces(next, old));
    result = result.filter((old) => !replaces(next, old));
    if (next.expiresAt > at) result = result.concat([bound(next, replaced, chosenFor(next, current))]);
  }
  return result;
}
