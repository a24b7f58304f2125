import type { Dialogs } from "../dialog/dialogs.ts";
import { firstRequest } from "../dialog/first-request.ts";
import type { Endpoint } from "../endpoint.ts";
import type { Notifier } from "../events/notifier.ts";
import type { Field } from "../message/headers.ts";
import type { Request } from "../message/message.ts";
import { withoutHeaders } from "../message/uri.ts";
import type { Account } from "./account.ts";
import type { Line } from "./line.ts";
import { embeddedFields } from "./retries.ts";
import type { Sender } from "./sender.ts";

/** What the parts of one phone share. */
export interface Context {
  readonly account: Account;
  readonly endpoint: Endpoint;
  readonly dialogs: Dialogs;
  readonly notifier: Notifier;
  readonly line: Line;
  readonly sender: Sender;
  /** It stays the same across connections, since the server finds a device that has come back by it. */
  readonly contactUri: string;
}

export const METHODS = ["INVITE", "ACK", "CANCEL", "BYE", "UPDATE", "OPTIONS", "MESSAGE", "REFER", "NOTIFY"];
export const ALLOW: Field = ["Allow", METHODS.join(", ")];
export const SUPPORTED = ["timer", "replaces", "norefersub"];
export const DEFAULT_EXPIRES = 600;

export function requestTo(
  { account }: Context,
  method: string,
  target: string,
  fields: readonly Field[],
  body?: string,
): Request {
  const written = account.uriOf(target);
  const uri = withoutHeaders(written);
  const all = [...fields, ...embeddedFields(written)];
  return firstRequest(method, uri, { from: account.from, to: `<${uri}>` }, all, Buffer.from(body ?? ""));
}

export function checkSeconds(expires: number, least: number): void {
  if (!Number.isInteger(expires) || expires < least || expires >= 2 ** 32) {
    throw new RangeError(`expires must be a whole number of seconds from ${least}, not ${expires}`);
  }
}
