import type { FastifyRequest } from "fastify";
import { Administration, RefusedChange, UnconfirmedChange } from "../../accounts/index.ts";
import { refuseFor, type AdminContext } from "./admin-context.ts";
import { adminClusterRoutes } from "./admin-cluster.ts";
import { adminDeviceRoutes } from "./admin-devices.ts";
import { adminMeetingRoutes } from "./admin-meetings.ts";
import { adminRoomRoutes } from "./admin-rooms.ts";
import { adminTraceRoutes } from "./admin-trace.ts";
import { adminUserRoutes } from "./admin-users.ts";
import { HttpError, type RouteContext } from "./context.ts";

const MOST_CHANGES_WAITING = 100;

/** The routes under /api/admin. One hook guards them all, before a body is read. */
export function adminRoutes({ api, parts, signedIn }: RouteContext): void {
  function adminOf(request: FastifyRequest): string {
    const { account } = signedIn(request);
    if (!account.admin) throw new HttpError(403, "Only an admin may do that.");
    return account.name;
  }

  let idle: Promise<unknown> = Promise.resolve();
  let waiting = 0;
  const change: AdminContext["change"] = async (request, done, details, make) => {
    if (waiting >= MOST_CHANGES_WAITING) throw new HttpError(503, "Too many changes are waiting.");
    const inTurn = async (): Promise<Awaited<ReturnType<typeof make>>> => {
      // An earlier change may have taken the role away.
      const facts = { by: adminOf(request), address: request.ip, ...details };
      const { directory, settings, log } = parts();
      try {
        const outcome = await make(new Administration(directory.store, settings));
        log("info", done, facts);
        return outcome;
      } catch (err) {
        if (err instanceof UnconfirmedChange) log("info", done, facts);
        else if (!(err instanceof RefusedChange)) log("error", "An admin's change failed", { ...facts, err });
        return refuseFor(err);
      }
    };
    waiting++;
    const made = idle.then(inTurn).finally(() => waiting--);
    idle = made.catch(() => undefined);
    return made;
  };

  void api.register(
    (admin, _options, registered) => {
      admin.addHook("onRequest", (request, _reply, next) => (adminOf(request), next()));
      for (const define of [
        adminUserRoutes,
        adminRoomRoutes,
        adminDeviceRoutes,
        adminMeetingRoutes,
        adminClusterRoutes,
        adminTraceRoutes,
      ]) {
        define({ api: admin, parts, signedIn, change });
      }
      registered();
    },
    { prefix: "/admin" },
  );
}
