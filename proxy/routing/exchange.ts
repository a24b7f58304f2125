import { parseSipUri, Refusal, type Address, type Clock, type Domain, type ParsedRequest } from "../../sip/index.ts";
import type { Binding } from "../binding.ts";
import type { CplLocation, Script } from "../cpl/index.ts";
import { numberIn, uriAtTrunk, type Trunk } from "./trunks.ts";

/** What routing reads of a request. */
export interface RoutedRequest extends Pick<ParsedRequest, "method" | "uri" | "from" | "to" | "headers" | "body"> {
  /** Who asked for a call that this server makes. Never from a phone's Referred-By, which could name anyone. */
  readonly inviter?: Address | undefined;
}

/** What a script may do besides routing. */
export interface ScriptServices {
  readonly log: (owner: string, name: string | undefined, comment: string | undefined, request: RoutedRequest) => void;
  readonly mail: (owner: string, url: string, request: RoutedRequest) => void;
  readonly lookup: (url: string, timeoutSeconds: number) => Promise<readonly CplLocation[] | "failure">;
}

/** All that decides where a request goes. It sends nothing. */
export interface Exchange {
  readonly clock: Clock;
  readonly domain: Domain;
  /** Answers with a user's contacts instead of trying them. */
  readonly redirects: boolean;
  /** Milliseconds that devices ring before those of a lower q get their turn. */
  readonly ringTime: number;
  readonly trunks: readonly Trunk[];
  readonly mayCallOut: (user: string) => boolean;
  readonly exists: (user: string) => boolean;
  readonly isRoom: (name: string) => boolean;
  readonly bindings: (user: string) => readonly Binding[];
  /** Whether the caller may not know if the user is online. */
  readonly hidesFrom: (user: string, caller: string) => boolean;
  readonly scriptOf: (user: string) => Script | undefined;
  readonly services: ScriptServices;
}

/** One device of a user, by each of its flows. */
export interface Device {
  readonly kind: "device";
  readonly user: string;
  readonly bindings: readonly Binding[];
}

/** Somewhere that is found through DNS. */
export interface Outside {
  readonly kind: "outside";
  readonly uri: string;
  readonly path?: readonly string[] | undefined;
  readonly trunk?: Trunk;
  /** The user for whom an admin registered it. */
  readonly owner?: string;
}

export type Destination = Device | Outside;

export type Meaning = Outside | { readonly kind: "user" | "room"; readonly name: string };

/** What a URI stands for, when `authority` asks for it. Only a user whom policy allows can lead a request outside. */
export function meaningOf(exchange: Exchange, uri: string, authority: string | undefined): Meaning | Refusal {
  const { domain, exists, isRoom, trunks, mayCallOut } = exchange;
  const sip = parseSipUri(uri);
  const name = domain.nameIn(sip);
  if (name !== undefined && exists(name)) return { kind: "user", name };
  if (name !== undefined && isRoom(name)) return { kind: "room", name };
  if (sip === undefined && !/^tel:/i.test(uri)) return new Refusal(416, "Only sip, sips and tel addresses are served");

  let outside: Outside = { kind: "outside", uri };
  if (sip === undefined || domain.includes(sip)) {
    const number = numberIn(uri, sip) ?? "";
    const trunk = trunks.find(({ numbers }) => numbers.test(number));
    if (trunk === undefined) return new Refusal(404, "No such user, room or number");
    outside = { kind: "outside", uri: uriAtTrunk(trunk, number), trunk };
  }
  if (authority !== undefined && mayCallOut(authority)) return outside;
  return new Refusal(403, `Calls outside ${domain.name} are not allowed for this user`);
}
