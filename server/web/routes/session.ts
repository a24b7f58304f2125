import { z } from "zod";
import { routingPolicy } from "../../routing/exchange.ts";
import type * as contract from "../contract.ts";
import { iceServersFor } from "../ice-servers.ts";
import { HttpError, notStored, personOf, read, type RouteContext } from "./context.ts";

const signInRequest = z.object({ username: z.string().max(256), password: z.string() });

export function sessionRoutes({ api, parts, signedIn }: RouteContext): void {
  api.post("/session", async (request): Promise<contract.SignInResponse> => {
    const { username, password } = read(signInRequest, request.body);
    // People type their whole address as often as their name.
    const name =
      username
        .trim()
        .replace(/^sips?:/i, "")
        .split("@", 1)[0] ?? "";
    const token = await parts().signIns.open(name, password).catch(notStored);
    if (token === undefined) throw new HttpError(401, "The username or password is wrong.");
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
    await parts().signIns.close(signedIn(request)).catch(notStored);
    return reply.code(204).send();
  });
}
