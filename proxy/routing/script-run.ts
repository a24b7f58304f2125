import { madeUpReply, parseSipUri, Refusal, type Reply } from "../../sip/index.ts";
import { bestResponse } from "../best-response.ts";
import { runScript, type CplHost, type CplLocation } from "../cpl/index.ts";
import type { Exchange, RoutedRequest } from "./exchange.ts";
import { byPriority, placesIn, type Group, type Place } from "./places.ts";
import { Scope } from "./scope.ts";
import type { Wishes } from "./wishes.ts";

/** How a search came to where it is. */
export interface Leg {
  /** Who chose the next address, and so whose permission to call outside counts. */
  readonly authority: string | undefined;
  /** The users that it has been forwarded through. */
  readonly trail: readonly string[];
  readonly scope: Scope;
  /** How many branches it may have at once. */
  readonly breadth: number;
  readonly recurse: boolean;
  /** The next address came from the last user's script. */
  readonly scripted: boolean;
  /** The caller is in the queue, and this is not the first try. */
  readonly repeated: boolean;
  readonly wishes: Wishes;
}

/** What a script's run needs of the search that it is part of. Each way of trying gives the final replies. */
export interface Router {
  readonly exchange: Exchange;
  readonly request: RoutedRequest;
  readonly answered: boolean;
  /** What scripts have mailed and logged of this call. */
  readonly told: Set<string>;
  explain(leg: Leg, line: string): void;
  redirect(leg: Leg, places: readonly Place[], status: number): Reply[];
  registrations(leg: Leg, user: string): Group[];
  route(leg: Leg, groups: readonly Group[]): Promise<Reply[]> | Reply[];
  ring(leg: Leg, groups: readonly Group[], turn?: number): Promise<Reply[]>;
}

type ProxyOutcome = Awaited<ReturnType<CplHost["proxy"]>>;

/** The interpreter hands back what `registrations` gave it, untouched. */
function placesOf(locations: readonly CplLocation[]): readonly Place[] {
  return locations as readonly Place[];
}

/** Which output of a `proxy` node the replies lead to (RFC 3880 §6.1.1). */
function outcomeOf(request: RoutedRequest, replies: readonly Reply[]): ProxyOutcome {
  const { status, flow } = bestResponse(request, replies);
  if (status === 486 || status === 600) return { result: "busy" };
  if (status >= 400) return { result: status === 408 && flow === undefined ? "noanswer" : "failure" };
  return { result: "redirection", contacts: replies.filter((reply) => reply.status < 400).flatMap(placesIn) };
}

function hostOf(router: Router, leg: Leg, owner: string, gathered: Reply[]): CplHost {
  const { request, exchange } = router;
  const { services, clock } = exchange;
  const tells = (...what: (string | undefined)[]): boolean => {
    const key = JSON.stringify([owner, ...what]);
    if (leg.scope.cancelled || (leg.repeated && router.told.has(key))) return false;
    router.told.add(key);
    return true;
  };
  return {
    registrations: () => router.registrations(leg, owner).flat(),
    lookup: (url, timeoutSeconds) =>
      new Promise((resolve, reject) => {
        leg.scope.onCancel(() => resolve("failure"));
        if (!leg.scope.cancelled) services.lookup(url, timeoutSeconds).then(resolve, reject);
      }),
    log(name, comment) {
      if (tells(name, comment)) services.log(owner, name, comment, request);
    },
    mail(url) {
      if (tells(url)) services.mail(owner, url, request);
    },
    step: (line, description) => router.explain(leg, `${owner}'s script, line ${line}: ${description}`),
    async proxy(locations, { timeoutSeconds, recurse, ordering }) {
      const places = placesOf(locations).toSorted((a, b) => b.priority - a.priority);
      const groups = ordering === "parallel" ? [places] : places.map((place) => [place]);
      const timeout = timeoutSeconds === undefined ? undefined : 1000 * timeoutSeconds;
      const scope = new Scope(leg.scope);
      const timer = timeout === undefined ? undefined : clock.after(timeout, () => router.answered || scope.cancel());
      const inner = { ...leg, scope, recurse: recurse && leg.recurse };
      const replies = await router.ring(inner, groups, timeout && timeout / groups.length);
      timer?.cancel();
      if (router.answered) return { result: "success" };
      if (leg.scope.cancelled) return { result: "cancelled" };
      if (replies.length === 0) replies.push(madeUpReply(request, 482));
      const outcome: ProxyOutcome = scope.cancelled ? { result: "noanswer" } : outcomeOf(request, replies);
      gathered.push(...replies);
      return outcome;
    },
  };
}

async function run(
  router: Router,
  leg: Leg,
  owner: string,
  go: (host: CplHost) => ReturnType<typeof runScript>,
): Promise<Reply[] | undefined> {
  const gathered: Reply[] = [];
  const outcome = await go(hostOf(router, leg, owner, gathered));
  // What a script decides once it has been called off rests on a look-up that never finished.
  if (leg.scope.cancelled) return gathered.length > 0 ? gathered : [madeUpReply(router.request, 408)];
  switch (outcome.kind) {
    case "default":
      return undefined;
    case "locations":
      return router.route(leg, byPriority(placesOf(outcome.locations)));
    case "proxied":
      return gathered;
    case "redirect":
      return router.redirect(leg, placesOf(outcome.locations), outcome.permanent ? 301 : 302);
    case "reject": {
      const reply = madeUpReply(router.request, new Refusal(outcome.status));
      return [{ ...reply, reason: outcome.reason?.replace(/\p{Cc}/gu, " ") ?? reply.reason }];
    }
  }
}

/** `BO` reaches and signs in as `bo`, so it must not slip past a script that names `bo`. */
function accountSpelling({ domain, exists }: Exchange, uri: string): string {
  const sip = parseSipUri(uri);
  const name = domain.nameIn(sip);
  return name !== undefined && name !== sip?.user && exists(name) ? domain.uriOf(name) : uri;
}

/** Routes a call as a user's script says, or `plainly` when they have none or it leaves the choice to us. */
export function followScript(
  router: Router,
  leg: Leg,
  owner: string,
  direction: "incoming" | "outgoing",
  plainly: () => Promise<Reply[]> | Reply[],
): Promise<Reply[]> | Reply[] {
  const { request, exchange } = router;
  const script = request.method === "INVITE" ? exchange.scriptOf(owner) : undefined;
  if (script === undefined) return plainly();
  // A script sees the address that the call has been forwarded to as its destination (§4.1.1).
  const dialled = direction === "outgoing" || exchange.domain.nameIn(parseSipUri(request.uri)) === owner;
  const uri = dialled ? accountSpelling(exchange, request.uri) : exchange.domain.uriOf(owner);
  const origin = accountSpelling(exchange, request.from.uri);
  const from = { ...request.from, uri: origin, sip: parseSipUri(origin) };
  const call = { request: { ...request, uri, from }, inviter: request.inviter, now: exchange.clock.now() };
  const replies = run(router, { ...leg, scripted: true }, owner, (host) => runScript(script, direction, call, host));
  return replies.then((scripted) => scripted ?? plainly());
}
