import { PIDF_TYPE, Refusal, type EventPackage } from "../sip/index.ts";
import type { Compositor } from "./compositor.ts";

/** The `presence` event package (RFC 3856). Every user of the domain may watch every other. */
export function presencePackage(compositor: Compositor, exists: (user: string) => boolean): EventPackage {
  return {
    name: "presence",
    contentType: PIDF_TYPE,
    watch(user) {
      if (!exists(user)) return new Refusal(404, "No such user");
      let sent: Buffer | undefined;
      return {
        next(full) {
          if (!exists(user)) return undefined;
          const body = compositor.documentOf(user);
          return full || body !== sent ? (sent = body) : undefined;
        },
      };
    },
  };
}
