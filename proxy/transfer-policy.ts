import { parseAddress, Refusal, type ParsedRequest } from "../sip/index.ts";
import type { Exchange } from "./routing/exchange.ts";
import { isGenuine, reachOf } from "./routing/outward.ts";
import { deviceAt } from "./routing/places.ts";

/** A phone dials what a REFER names, and in its own user's name. So the sender must be one who could dial it. */
export function refuseTransfer(
  exchange: Exchange,
  request: ParsedRequest,
  sender: string | undefined,
): Refusal | undefined {
  if (request.method !== "REFER") return undefined;
  const allowed = sender !== undefined && exchange.mayCallOut(sender);
  for (const value of request.headers.list("refer-to")) {
    const target = parseAddress(value);
    if (target === undefined) return new Refusal(400, "Malformed Refer-To header");
    if (allowed || reachOf(exchange, target.uri) === "harmless") continue;
    const device = target.sip?.headers.has("replaces") === true ? deviceAt(exchange, target.uri) : undefined;
    if (device !== undefined && isGenuine(exchange, target.uri, device)) continue;
    return new Refusal(403, `Calls outside ${exchange.domain.name} are not allowed for this user`);
  }
  return undefined;
}
