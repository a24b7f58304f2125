import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import type { GuestLink } from "../../../focus/index.ts";
import { sourceOf, Throttle } from "../../../sip/index.ts";
import type { Invitation } from "../../errands/guests.ts";
import type { Refused } from "../../errands/refused.ts";
import type * as contract from "../contract.ts";
import { iceServersFor } from "../ice-servers.ts";
import { InvitationFinder } from "../invitation-finder.ts";
import { bearerIn, HttpError, notStored, read, type RouteContext } from "./context.ts";

const DAY = 24 * 3600;
const GUESSES = { burst: 30, interval: 2000 };
/** A link's token begins with its id. */
const ID_LENGTH = 16;
const NO_SUCH_LINK = "This link has expired or was revoked. Ask for a new one.";

/** Text that others will be shown. Marks that reorder it could move what is written beside it. */
const shown = (longest: number): z.ZodString =>
  z
    .string()
    .trim()
    .normalize()
    .max(longest)
    .regex(/^[^\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\ufffe\uffff]*$/u, "holds a control character");

const inRoom = z.object({ room: z.string().max(64).toLowerCase() });
const oneLink = inRoom.extend({ id: z.string().regex(/^[\da-f]{16}$/, "is not the id of a link") });
const guestRequest = z.object({ name: shown(64).regex(/[\p{L}\p{N}\p{S}]/u, "needs a letter or a digit") });

function summaryOf({ id, label, maker, createdAt, expiresAt, lasting }: GuestLink): contract.GuestLinkSummary {
  const [created = "", expires = ""] = [createdAt, expiresAt].map((time) => new Date(time).toISOString());
  return { id, label, createdBy: maker, createdAt: created, expiresAt: expires, endsWithMeeting: !lasting };
}

function refuse({ refused: status, cause }: Refused): never {
  if (status === 503) notStored();
  throw status === 404 ? new HttpError(404, NO_SUCH_LINK) : new HttpError(409, `${cause}.`);
}

function holdBack(wait: number, reply: FastifyReply): void {
  if (wait === 0) return;
  void reply.header("retry-after", Math.ceil(wait / 1000));
  throw new HttpError(429, "Too many wrong links. Try again in a moment.");
}

/** A room that does not exist gets the same answer, since the names of conferences are secret. */
function moderated<T>(outcome: T | "not a moderator"): T {
  if (outcome === "not a moderator") throw new HttpError(403, "Only a moderator of the room may do that.");
  return outcome;
}

export function guestRoutes({ api, parts, signedIn }: RouteContext): void {
  let guesses: Throttle | undefined;
  let finder: InvitationFinder | undefined;

  function askerOf(request: FastifyRequest): { user: string; room: string } {
    return { user: signedIn(request).account.name, room: read(inRoom, request.params).room };
  }

  /** Only a moderator is told what is wrong with a request. */
  async function readFor<T>(request: FastifyRequest, schema: z.ZodType<T>, input: unknown): Promise<T> {
    const { user, room } = askerOf(request);
    if (!schema.safeParse(input).success) moderated(await parts().cores.at(room, "guestLinks", room, user));
    return read(schema, input);
  }

  async function invitationOf(request: FastifyRequest, reply: FastifyReply): Promise<Invitation> {
    const { cores } = parts();
    guesses ??= new Throttle(cores.clock, GUESSES);
    finder ??= new InvitationFinder(cores);
    const [token, source] = [bearerIn(request), sourceOf(request.ip)];
    // Only guesses at this very link keep it from being looked at, so others at the address do not shut its guests out.
    const attempt = `${source} ${token.slice(0, ID_LENGTH)}`;
    holdBack(guesses.wait(attempt), reply);
    const invitation = await finder.find(token);
    // Again, or guesses sent together would all be answered.
    holdBack(guesses.wait(attempt), reply);
    if (invitation !== undefined) return invitation;
    guesses.fail(attempt);
    holdBack(guesses.wait(source), reply);
    guesses.fail(source);
    throw new HttpError(404, NO_SUCH_LINK);
  }

  api.post("/rooms/:room/guest-links", async (request, reply): Promise<contract.NewGuestLinkResponse> => {
    const { cores, settings } = parts();
    const { user, room } = askerOf(request);
    const longest = settings.maxGuestLinkLifetime;
    const schema = z.object({ lifetime: z.int().min(1).max(longest).optional(), label: shown(100).optional() });
    const { lifetime = Math.min(DAY, longest), label } = await readFor(request, schema, request.body ?? {});
    const terms = { lifetime: 1000 * lifetime, label: label || undefined };
    const made = moderated(await cores.at(room, "makeGuestLink", room, user, terms));
    if ("refused" in made) refuse(made);
    void reply.code(201);
    return { ...summaryOf(made.link), token: made.token, path: `/guest/${made.token}` };
  });

  api.get("/rooms/:room/guest-links", async (request): Promise<contract.GuestLinksResponse> => {
    const { cores, settings } = parts();
    const { user, room } = askerOf(request);
    const links = moderated(await cores.at(room, "guestLinks", room, user));
    return { links: links.map(summaryOf), maxLifetime: settings.maxGuestLinkLifetime };
  });

  api.delete("/rooms/:room/guest-links/:id", async (request, reply) => {
    const { user, room } = askerOf(request);
    const { id } = await readFor(request, oneLink, request.params);
    const refusal = moderated(await parts().cores.at(room, "revokeGuestLink", room, user, id));
    return refusal === undefined ? reply.code(204).send() : refuse(refusal);
  });

  api.get("/guest", async (request, reply): Promise<contract.GuestInvitationResponse> => {
    const { link, title } = await invitationOf(request, reply);
    const invitedBy = parts().directory.user(link.maker)?.displayName ?? link.maker;
    return { title, invitedBy, expiresAt: summaryOf(link).expiresAt };
  });

  api.post("/guest", async (request, reply): Promise<contract.GuestResponse> => {
    const { cores, domain, settings } = parts();
    const { link, token } = await invitationOf(request, reply);
    const pass = await cores.at(link.room, "issueGuestPass", token, read(guestRequest, request.body).name);
    if ("refused" in pass) refuse(pass);
    return {
      room: link.room,
      sip: { domain, ...pass },
      iceServers: iceServersFor(pass.username, settings, Date.now()),
    };
  });
}
