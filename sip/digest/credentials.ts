import { quote } from "../message/grammar.ts";
import { sequenceOf, type Request } from "../message/message.ts";
import { randomToken } from "../token.ts";
import type { Reply, Send } from "../transaction/outgoing-request.ts";
import { algorithmNamed, digestHash, digestResponse, parseDigest } from "./digest.ts";

export interface Credentials {
  readonly username: string;
  readonly password: string;
}

/** Whether a challenge from this realm may be answered. An answer lets its reader guess the password at leisure. */
export type Trust = (realm: string, reply: Reply) => boolean;

const MOST_CHALLENGES = 4;

/** The value of Authorization that answers a challenge, or nothing if it asks for what we cannot do. */
export function answerChallenge(
  challenge: string,
  { method, uri }: Pick<Request, "method" | "uri">,
  { username, password }: Credentials,
  count = 1,
): string | undefined {
  const offered = parseDigest(challenge);
  const algorithm = offered && algorithmNamed(offered.get("algorithm"));
  const [realm, nonce, qops, opaque] = ["realm", "nonce", "qop", "opaque"].map((name) => offered?.get(name));
  if (algorithm === undefined || realm === undefined || nonce === undefined) return undefined;
  if (qops?.split(",").some((qop) => qop.trim().toLowerCase() === "auth") === false) return undefined;
  const nc = count.toString(16).padStart(8, "0");
  const protection = qops === undefined ? undefined : { qop: "auth", nc, cnonce: randomToken() };
  const secret = digestHash(algorithm, `${username}:${realm}:${password}`);
  const response = digestResponse(secret, { algorithm, method, uri, nonce, protection });
  return [
    `Digest username=${quote(username)}, realm=${quote(realm)}, nonce=${quote(nonce)}, uri=${quote(uri)}`,
    `response="${response}", algorithm=${algorithm}`,
    ...(protection === undefined ? [] : [`qop=auth, nc=${nc}, cnonce="${protection.cnonce}"`]),
    ...(opaque === undefined ? [] : [`opaque=${quote(opaque)}`]),
  ].join(", ");
}

/** Adds an answer to the first challenge that we can meet (RFC 8760 §2.4). False if trying again is of no use. */
function authorize(request: Request, reply: Reply, credentials: Credentials, trusts: Trust): boolean {
  const proxy = reply.status === 407;
  const name = proxy ? "Proxy-Authorization" : "Authorization";
  for (const challenge of reply.headers.lines(proxy ? "proxy-authenticate" : "www-authenticate")) {
    const answer = answerChallenge(challenge, request, credentials);
    if (answer === undefined) continue;
    const offered = parseDigest(challenge);
    if (!trusts(offered?.get("realm") ?? "", reply)) continue;
    const sameRealm = (value: string): boolean => parseDigest(value)?.get("realm") === offered?.get("realm");
    const refused = request.headers.lines(name.toLowerCase()).some(sameRealm);
    if (refused && offered?.get("stale")?.toLowerCase() !== "true") return false;
    request.headers.remove(name.toLowerCase(), sameRealm).add(name, answer);
    request.headers.set("CSeq", `${sequenceOf(request) + 1} ${request.method}`);
    return true;
  }
  return false;
}

/** A `Send` that answers challenges. It changes the request in place, so that its CSeq is always the last sent. */
export function withCredentials(send: Send, credentials: Credentials, trusts: Trust = () => true): Send {
  return (request, onReply) => {
    let challenges = 0;
    let cancelled = false;
    const receive = (reply: Reply): void => {
      const challenged = (reply.status === 401 || reply.status === 407) && ++challenges <= MOST_CHALLENGES;
      if (challenged && !cancelled && authorize(request, reply, credentials, trusts)) attempt = send(request, receive);
      else onReply(reply);
    };
    let attempt = send(request, receive);
    return {
      cancel(fields): void {
        cancelled = true;
        attempt.cancel(fields);
      },
    };
  };
}
