import { z } from "zod";
import { routingPolicy } from "../../routing/exchange.ts";
import type * as contract from "../contract.ts";
import { iceServersFor } from "../ice-servers.ts";
import { HttpError, notStored, personOf, read, type RouteContext } from "./context.ts";

const WRONG = "The username or password is wrong.";

export const signInRequest = z.object({ username: z.string().max(256), password: z.string() });

export function sessionRoutes({ api, parts, signedIn }: RouteContext): void {
  api.post("/session", async (request, reply): Promise<contract.SignInResponse> => {
    const { username, password } = read(signInRequest, request.body);
    // People type their whole address as often as their name.
    const name =
      username
        .trim()
        .replace(/^sips?:/i, "")
        .split("@", 1)[0] ?? "";
    const { signIns, cores } = parts();
    const { passwords } = cores.guards;
    const from = { address: request.ip };
    const wait = Math.ceil(passwords.wait(name, from) / 1000);
    if (wait > 0) {
      void reply.header("retry-after", String(wait));
      throw new HttpError(429, `Too many wrong passwords. Try again in ${wait} s.`);
    }
    // Counted before anything is awaited, or guesses sent together would all be looked at.
    if (signIns.check(name, password) === undefined) {
      passwords.failed(name, from);
      cores.guards.noteFailure(name, from, "HTTP");
      throw new HttpError(401, WRONG);
    }
    passwords.proved(name, from);
    const token = await signIns.open(name, password).catch(notStored);
    if (token === undefined) throw new HttpError(401, WRONG);
    return { token };
  });

  api.get("/session", async (request): Promise<contract.SessionResponse> => {
    const { signIns, domain, settings } = parts();
    const signIn = signedIn(request);
    const { account, username } = signIn;
    await signIns.renew(signIn);
    return {
      user: {
        ...personOf(account),
        admin: account.admin,
        mayCallOut: routingPolicy(settings).mayCallOut(account.name),
      },
      sip: { domain, username },
      iceServers: iceServersFor(account.name, settings, Date.now()),
    };
  });

  api.delete("/session", async (request, reply) => {
    const { signIns, cores } = parts();
    const stored = signIns.close(signedIn(request));
    cores.guards.browsers.review();
    await stored.catch(notStored);
    return reply.code(204).send();
  });
}
