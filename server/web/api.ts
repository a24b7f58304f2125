import type { FastifyInstance, FastifyRequest } from "fastify";
import type { SignIn } from "../accounts/sign-ins.ts";
import { adminRoutes } from "./routes/admin.ts";
import { conferenceRoutes } from "./routes/conferences.ts";
import { bearerIn, HttpError, type ApiParts } from "./routes/context.ts";
import { guestRoutes } from "./routes/guests.ts";
import { openApiRoutes } from "./routes/openapi.ts";
import { presenceRoutes } from "./routes/presence.ts";
import { recordingRoutes } from "./routes/recordings.ts";
import { routingRoutes } from "./routes/routing.ts";
import { sessionRoutes } from "./routes/session.ts";

const GROUPS = [
  sessionRoutes,
  presenceRoutes,
  routingRoutes,
  conferenceRoutes,
  guestRoutes,
  recordingRoutes,
  adminRoutes,
  openApiRoutes,
];

/** The routes under /api. */
export function defineApi(api: FastifyInstance, parts: () => ApiParts): void {
  function signedIn(request: FastifyRequest): SignIn {
    const signIn = parts().signIns.find(bearerIn(request));
    if (signIn === undefined) throw new HttpError(401, "Sign in first.");
    return signIn;
  }

  for (const define of GROUPS) define({ api, parts, signedIn });
}
