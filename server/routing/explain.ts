import { explainRoute, type Exchange } from "../../proxy/index.ts";
import {
  firstRequest,
  formatAddress,
  Interfaces,
  isToken,
  parseAddress,
  Refusal,
  SDP_FIELD,
  systemClock,
} from "../../sip/index.ts";
import type { Domain, Field } from "../../sip/index.ts";
import { readSnapshot } from "../accounts/devices.ts";
import { openDirectory } from "../accounts/index.ts";
import type { Settings } from "../config/index.ts";
import { ownDomain } from "../own-domain.ts";
import type { Store } from "../store/index.ts";
import { routingPolicy } from "./exchange.ts";

export interface ImaginedCall {
  readonly caller: string;
  readonly callee: string;
  /** The time that scripts see. */
  readonly at: number;
  /** Each as `Name: value`. */
  readonly headers: readonly string[];
  /** Each as `name` or `name/rate`. */
  readonly codecs: readonly string[];
}

const FIRST_DYNAMIC_TYPE = 96;

function uriOf(party: string, domain: Domain): string {
  return party.includes(":") ? party : party.includes("@") ? `sip:${party}` : domain.uriOf(party);
}

function fieldOf(header: string): Field {
  const [, name = "", value = ""] = /^([^:]*):(.*)$/s.exec(header) ?? [];
  if (!isToken(name.trim())) throw new Error(`--header must be "Name: value", not ${JSON.stringify(header)}.`);
  return [name.trim(), value.trim()];
}

function offerOf(codecs: readonly string[]): Buffer {
  const maps = codecs.map((codec, at) => {
    if (!/^[\w.-]+(\/\d+)?$/.test(codec))
      throw new Error(`--codecs takes names such as PCMU or speex/16000, not ${JSON.stringify(codec)}.`);
    const rate = codec.includes("/") ? "" : /^opus$/i.test(codec) ? "/48000" : "/8000";
    return `a=rtpmap:${FIRST_DYNAMIC_TYPE + at} ${codec}${rate}`;
  });
  const media = `m=audio 9 RTP/AVP ${codecs.map((_, at) => FIRST_DYNAMIC_TYPE + at).join(" ")}`;
  return Buffer.from(
    ["v=0", "o=- 1 1 IN IP4 192.0.2.1", "s=-", "c=IN IP4 192.0.2.1", "t=0 0", media, ...maps, ""].join("\r\n"),
  );
}

/** What the server would do with a call, from what is stored. Scripts send no mail and look nothing up. */
export async function explainCall(store: Store, settings: Settings, call: ImaginedCall): Promise<string[]> {
  const directory = await openDirectory(store, settings);
  const snapshot = await readSnapshot(store, Date.now());
  const { sipPort, host } = settings;
  const domain = ownDomain(settings, { addresses: () => new Interfaces(host).addresses, sipPort, ports: [sipPort] });
  const exchange: Exchange = {
    ...routingPolicy(settings),
    hidesFrom: () => false,
    clock: { ...systemClock(() => undefined), now: () => call.at },
    domain,
    exists: (user) => directory.user(user) !== undefined,
    isRoom: (name) => name === "conference" || directory.room(name) !== undefined,
    bindings: (user) => snapshot.bindings(user),
    scriptOf: (user) => snapshot.of(user, settings.maxXmlDepth),
    services: { log: () => undefined, mail: () => undefined, lookup: () => Promise.resolve("failure") },
  };

  const [from, to] = [call.caller, call.callee].map((party) => parseAddress(formatAddress(uriOf(party, domain))));
  if (from === undefined || to === undefined)
    throw new Error(`${JSON.stringify(from ? call.callee : call.caller)} is not a name, a number or a URI.`);
  const name = domain.nameIn(from.sip);
  const caller = name !== undefined && exchange.exists(name) ? name : undefined;
  if (name !== undefined && caller === undefined && !/^\+?\d+$/.test(name))
    throw new Error(`There is no user "${name}".`);
  if (exchange.isRoom(domain.nameIn(to.sip) ?? "")) return ["A room answers its calls itself; nothing is routed."];

  const offered = call.codecs.length > 0;
  const fields = [...call.headers.map(fieldOf), ...(offered ? [SDP_FIELD] : [])];
  const parties = { from: formatAddress(from.uri), to: formatAddress(to.uri) };
  const request = firstRequest("INVITE", to.uri, parties, fields, offered ? offerOf(call.codecs) : undefined);
  const lines = await explainRoute(exchange, { ...request, from, to }, caller);
  if (lines instanceof Refusal) throw new Error(`The call would be refused: ${lines.cause}.`);
  return lines;
}
