import { answerChallenge, madeUpReply, Refusal, sequenceOf } from "../sip/index.ts";
import type { Endpoint, Peer, Reply, Request } from "../sip/index.ts";
import type { Attempt } from "./branch.ts";
import type { Trunk } from "./routing/trunks.ts";

/** Digests of a trunk's password, from which it could be guessed at leisure. Some gateways echo ours. */
const DIGESTS = ["authorization", "proxy-authorization", "authentication-info", "proxy-authentication-info"];

/** The request with its CSeq raised, and for a PRACK the CSeq that it names as well (RFC 3262 §7.2). */
export function shifted(request: Request, shift: number, inviteShift = shift): Request {
  if (shift === 0) return request;
  const headers = request.headers.clone().set("CSeq", `${sequenceOf(request) + shift} ${request.method}`);
  const rack = headers.get("rack")?.replace(/(?<=^\d+\s+)\d+/, (number) => String(Number(number) + inviteShift));
  return { ...request, headers: rack === undefined ? headers : headers.set("RAck", rack) };
}

function authorized(request: Request, { status, headers }: Reply, trunk: Trunk): Request | undefined {
  const { credentials } = trunk;
  const challenges = headers.lines(status === 407 ? "proxy-authenticate" : "www-authenticate");
  const answer = challenges
    .map((challenge) => credentials && answerChallenge(challenge, request, credentials))
    .find(Boolean);
  const name = status === 407 ? "Proxy-Authorization" : "Authorization";
  return answer === undefined ? undefined : { ...request, headers: request.headers.clone().add(name, answer) };
}

/**
 * Sends a request, and if a trunk challenges it, sends the second that `build` makes, with that trunk's
 * credentials. The caller could not answer for them, so a trunk's challenge never goes upstream.
 */
export function attemptOn(
  endpoint: Endpoint,
  peer: Peer | undefined,
  trunk: Trunk | undefined,
  build: (again: boolean) => Request,
): Attempt {
  if (trunk === undefined) return (onReply) => endpoint.request(build(false), peer, onReply);
  return (onReply) => {
    let cancelled = false;
    const send = (request: Request, again: boolean): ReturnType<Attempt> =>
      endpoint.request(request, peer, (reply) => {
        for (const key of DIGESTS) reply.headers.remove(key);
        if (reply.status !== 401 && reply.status !== 407) return onReply(reply);
        const retry = again || cancelled ? undefined : authorized(build(true), reply, trunk);
        if (retry !== undefined) sent = send(retry, true);
        else onReply(madeUpReply(request, new Refusal(502, "The trunk did not accept our credentials")));
      });
    let sent = send(build(false), false);
    return {
      cancel(fields): void {
        cancelled = true;
        sent.cancel(fields);
      },
    };
  };
}
