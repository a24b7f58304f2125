import { parseAddress, type Domain, type ParsedRequest } from "../sip/index.ts";
import type { Ends, RouteTokens } from "./route-token.ts";

/** A request's route, parted at this server (RFC 3261 §16.4). */
export interface OwnRoutes {
  readonly ends: Ends;
  readonly uri: string;
  readonly own: readonly string[];
  readonly further: readonly string[];
}

const MOST_OWN_ROUTES = 2;

/** Nothing, unless one of our routes has a token for the request's dialog. */
export function ownRoutesOf(request: ParsedRequest, domain: Domain, tokens: RouteTokens): OwnRoutes | undefined {
  const routes = request.headers.list("route");
  let { uri } = request;
  const { target } = request;
  // A strict router has put our route in the Request-URI, and the target last among the routes.
  if (routes.length > 0 && target?.parameters.has("lr") === true && domain.includes(target)) {
    routes.unshift(`<${uri}>`);
    uri = parseAddress(routes.pop() ?? "")?.uri ?? uri;
  }
  const own: string[] = [];
  let ends: Ends | undefined;
  for (const route of routes.slice(0, MOST_OWN_ROUTES + 1)) {
    const hop = parseAddress(route)?.sip;
    const verified = hop?.user === undefined ? undefined : tokens.verify(hop.user, request);
    // A second token is for the request's next pass through us.
    if (verified !== undefined && ends !== undefined) break;
    // The first route is ours even under a name that we do not know, as with an outbound proxy setting.
    if (verified === undefined && !domain.includes(hop) && (own.length > 0 || routes.length === 1)) break;
    ends ??= verified;
    own.push(route);
  }
  return ends && { ends, uri, own, further: routes.slice(own.length) };
}
