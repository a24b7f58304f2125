import { parseAddress, Refusal, type ParsedRequest } from "../sip/index.ts";
import { meaningOf, type Exchange } from "./routing/exchange.ts";

/** A phone dials what a REFER names, and in its own user's name. So the sender must be one who could dial it. */
export function refuseTransfer(
  exchange: Exchange,
  request: ParsedRequest,
  sender: string | undefined,
): Refusal | undefined {
  if (request.method !== "REFER") return undefined;
  for (const value of request.headers.list("refer-to")) {
    const target = parseAddress(value);
    if (target === undefined) return new Refusal(400, "Malformed Refer-To header");
    const meaning = meaningOf(exchange, target.uri, sender);
    if (meaning instanceof Refusal && meaning.status === 403) return meaning;
  }
  return undefined;
}
