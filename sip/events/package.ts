import { parseParameterized } from "../message/grammar.ts";
import type { Headers } from "../message/headers.ts";
import type { Refusal } from "../message/response.ts";

/** One subscriber's view of one resource. */
export interface Feed {
  /** The next body: the whole state if `full`, else what has changed since the last, or nothing if nothing has. */
  next(full: boolean, version: number): Buffer | undefined;
}

/** What a kind of event adds to the notifier (RFC 6665 §5.4). */
export interface EventPackage {
  /** In lower case. */
  readonly name: string;
  readonly contentType: string;
  watch(resource: string, subscriber: string): Feed | Refusal;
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

export function parseEvent(value: string | undefined): EventType | undefined {
  const parsed = parseParameterized(value ?? "");
  if (parsed === undefined) return undefined;
  const id = parsed.parameters.get("id");
  return { name: parsed.value.toLowerCase(), id, echo: id === undefined ? parsed.value : `${parsed.value};id=${id}` };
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
