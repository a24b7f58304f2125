import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { RefusedChange, UnconfirmedChange, type Administration } from "../../accounts/index.ts";
import { HttpError, notStored, type RouteContext } from "./context.ts";

/** What each group of routes under /api/admin is given. Only an admin's request reaches them. */
export interface AdminContext extends RouteContext {
  /**
   * Makes one change, after those that were asked for earlier, and logs it as `done` with who made it.
   * `details` hold no secret.
   */
  readonly change: <T>(
    request: FastifyRequest,
    done: string,
    details: object,
    make: (administration: Administration) => Promise<T>,
  ) => Promise<T>;
}

export const namePath = z.object({ name: z.string().toLowerCase() });

export const listing = z.object({
  q: z.string().max(256).default("").describe("Only those that hold this text, in any case"),
  after: z.string().max(256).optional().describe("The `next` of the page before"),
  limit: z.coerce.number().int().min(1).max(200).default(50),
});

const STATUS = { invalid: 400, missing: 404, conflict: 409 } as const;

export function refuseFor(error: unknown): never {
  if (error instanceof HttpError) throw error;
  if (error instanceof RefusedChange) throw new HttpError(STATUS[error.fault], error.message);
  if (error instanceof UnconfirmedChange) throw new HttpError(503, "The change is saved, but is not yet in force.");
  return notStored();
}
