import { madeUpReply, type Reply, type Request } from "../sip/index.ts";

/** These tell the caller how to try again (RFC 3261 §16.7, step 6). */
const CORRECTABLE = [401, 407, 415, 420, 422, 484, 488];
/** These say only that one device was not there, which matters less than what another had to say. */
const ABSENT = [404, 408, 410, 480, 481, 487];

function rankOf({ status }: Reply): number {
  const kind = Math.floor(status / 100);
  return 10 * (kind === 6 ? 0 : kind) + (CORRECTABLE.includes(status) ? 0 : ABSENT.includes(status) ? 2 : 1);
}

/** Passed on, a 503 would say that this proxy can serve nobody (§16.7, step 6). */
export function forUpstream(request: Request, reply: Reply): Reply {
  return reply.status === 503 ? madeUpReply(request, 500) : reply;
}

/** The one failure to send upstream, once every branch has failed. */
export function bestResponse(request: Request, failures: readonly Reply[]): Reply {
  const [best] = failures.toSorted((a, b) => rankOf(a) - rankOf(b));
  if (best === undefined) return madeUpReply(request, 408);
  if (best.status !== 401 && best.status !== 407) return forUpstream(request, best);
  const headers = best.headers.clone();
  for (const other of failures) {
    if (other === best || (other.status !== 401 && other.status !== 407)) continue;
    for (const name of ["WWW-Authenticate", "Proxy-Authenticate"]) {
      for (const challenge of other.headers.lines(name.toLowerCase())) headers.add(name, challenge); // Step 7
    }
  }
  return { ...best, headers };
}
