import { z } from "zod";
import type { Binding } from "../../proxy/index.ts";
import type { TraceFilter } from "../web/contract.ts";
import { LruTable } from "./lru-table.ts";
import { keyOf, type Sighting } from "./sighting.ts";

export type BindingsOf = (user: string) => readonly Binding[];

export const LONGEST_CALL_ID = 256;
const MOST_CALLS_FOLLOWED = 2000;

/** People type a whole address as often as a name. */
function userPart(typed: string): string {
  return typed.replace(/^<?(?:sips?|tel):|[@;>].*$/gis, "").toLowerCase();
}

export const traceFilter = z.strictObject({
  user: z.string().trim().max(256).overwrite(userPart).min(1, "names nobody").optional(),
  call: z.string().trim().min(1, "is empty").max(LONGEST_CALL_ID).optional(),
}) satisfies z.ZodType<TraceFilter>;

/** Says of each message, in the order that they cross, whether a trace wants it. */
export function sieveFor({ user, call }: TraceFilter, bindingsOf: BindingsOf): (sighting: Sighting) => boolean {
  // From and To keep naming whoever was first called, so a call that was forwarded to the user is known by its Call-ID.
  const followed = new LruTable<true>(MOST_CALLS_FOLLOWED);
  return ({ callId, from, to, request, message }) => {
    if (call !== undefined && callId.slice(0, LONGEST_CALL_ID) !== call) return false;
    if (user === undefined || from === user || to === user) return true;
    const key = keyOf(callId);
    const isTheirs =
      followed.get(key) ??
      (request?.target?.user?.toLowerCase() === user ||
        (message.direction === "sent" && bindingsOf(user).some(({ uri }) => uri === request?.uri)));
    if (isTheirs) followed.set(key, true);
    return isTheirs;
  };
}
