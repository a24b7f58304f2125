import type { FastifyInstance, FastifyRequest } from "fastify";
import type { SignIn } from "../accounts/sign-ins.ts";
import { conferenceRoutes } from "./routes/conferences.ts";
import { bearerIn, HttpError, type ApiParts } from "./routes/context.ts";
import { guestRoutes } from "./routes/guests.ts";
import { presenceRoutes } from "./routes/presence.ts";
import { recordingRoutes } from "./routes/recordings.ts";
import { routingRoutes } from "./routes/routing.ts";
import { sessionRoutes } from "./routes/session.ts";

/** The routes under /api. `parts` throws until the server has started. */
export function defineApi(api: FastifyInstance, parts: () => ApiParts): void {
  function signedIn(request: FastifyRequest): SignIn {
    const signIn = parts().signIns.find(bearerIn(request));
    if (signIn === undefined) throw new HttpError(401, "Sign in first.");
    return signIn;
  }

  for (const define of [sessionRoutes, presenceRoutes, routingRoutes, conferenceRoutes, guestRoutes, recordingRoutes])
    define({ api, parts, signedIn });
}
