import { detached } from "../detached.ts";
import { parseParameterized } from "../message/grammar.ts";
import type { Field, Headers } from "../message/headers.ts";
import type { ParsedRequest } from "../message/parser.ts";
import type { Refusal } from "../message/response.ts";

/** A subscription, as its feed may drive it. */
export interface FeedOutlet {
  /** It ends with its first state (§4.4.3). */
  readonly isFetch: boolean;
  /** Has the feed asked for news. */
  flush(): void;
  end(reason: TerminationReason): void;
}

/** One subscriber's view of one resource. */
export interface Feed {
  /**
   * The next body: the whole state if `full`, else what has changed since the last, or nothing if nothing has.
   * Versions count from 1. `overUdp` says that the NOTIFY may have to fit one datagram.
   */
  next(full: boolean, version: number, overUdp?: boolean): Buffer | undefined;
  /** The subscriber is not authorized yet (§4.2.1.3), and is sent no body. */
  readonly pending?: boolean;
  /** Its first state is not whole yet. It has itself asked for news once it is. */
  readonly waiting?: boolean;
  /** The last body had no room for all that there was to tell. */
  readonly unfinished?: boolean;
  /** In place of the package's. */
  readonly contentType?: string;
  /** The event's name in each NOTIFY, for a subscriber that knows it by a spelling other than its own. */
  readonly spelling?: string | undefined;
  /** For each 200 and NOTIFY. */
  readonly fields?: readonly Field[];
  refuseRefresh?(request: ParsedRequest): Refusal | undefined;
  /** The subscription has been accepted or restored. `closed` follows, once. */
  opened?(outlet: FeedOutlet): void;
  closed?(reason: TerminationReason): void;
}

/** What a kind of event adds to the notifier (RFC 6665 §5.4). */
export interface EventPackage<Terms = unknown> {
  /** In lower case. */
  readonly name: string;
  readonly contentType: string;
  /** Seconds, for a SUBSCRIBE that states none (§5.4.4). Without it, the notifier's default holds. */
  readonly defaultExpires?: number;
  /** Its feeds flush and end their own subscriptions, which `changed` and `end` of the notifier then do not reach. */
  readonly drivesItself?: boolean;
  /** The user or room that a subscription is stored under, if not its resource. */
  addressOf?(resource: string, subscriber: string): string;
  /** What else a SUBSCRIBE asks for, as plain data that is stored with the subscription. */
  termsOf?(request: ParsedRequest, resource: string, subscriber: string): Terms | Refusal;
  /** Also asked after a restart, when a 403 ends the subscription as rejected, and a 401 has it made anew. */
  watch(resource: string, subscriber: string, terms?: Terms): Feed | Refusal;
}

/** Why a subscription ends (§4.1.3). */
export type TerminationReason = "timeout" | "noresource" | "rejected" | "deactivated";

export interface EventType {
  /** In lower case. */
  readonly name: string;
  readonly id: string | undefined;
  /** The value to send back, in the subscriber's own spelling: linphone ignores any other. */
  readonly echo: string;
}

/** Most requests have just this. */
const PRESENCE: EventType = { name: "presence", id: undefined, echo: "presence" };

export function parseEvent(value: string | undefined): EventType | undefined {
  if (value === PRESENCE.echo) return PRESENCE;
  const parsed = parseParameterized(value ?? "");
  if (parsed === undefined) return undefined;
  const id = parsed.parameters.get("id");
  const spelled = detached(parsed.value);
  return {
    name: spelled.toLowerCase(),
    id: id && detached(id),
    echo: id === undefined ? spelled : detached(`${spelled};id=${id}`),
  };
}

/** Whether a request's Event header names this subscription (§8.2.1). */
export function namesEvent(headers: Headers, event: EventType): boolean {
  const named = parseEvent(headers.get("event"));
  return named?.name === event.name && named.id === event.id;
}

/** The responses after which a subscription is gone (§4.1.2.2, §4.2.2). */
export function endsSubscription(status: number): boolean {
  return (status >= 480 && status <= 485) || [404, 405, 410, 416, 489, 501, 604].includes(status);
}
