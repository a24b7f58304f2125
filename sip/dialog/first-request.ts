import { Headers, type Field } from "../message/headers.ts";
import { NO_BODY, type Request } from "../message/message.ts";
import { randomToken } from "../token.ts";

/** A request outside any dialog (RFC 3261 §8.1.1). `from` and `to` are header values, without a tag; `tag` goes in From. */
export function firstRequest(
  method: string,
  uri: string,
  { from, to, tag = randomToken() }: { readonly from: string; readonly to: string; readonly tag?: string },
  fields: readonly Field[] = [],
  body = NO_BODY,
): Request {
  const headers = new Headers([
    ["Max-Forwards", "70"],
    ["From", `${from};tag=${tag}`],
    ["To", to],
    ["Call-ID", randomToken(12)],
    ["CSeq", `1 ${method}`],
    ...fields,
  ]);
  return { method, uri, headers, body };
}
