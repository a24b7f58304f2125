import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import type { GuestLink, Guests, Moderated } from "../../../focus/index.ts";
import { Refusal, sourceOf, Throttle } from "../../../sip/index.ts";
import type * as contract from "../contract.ts";
import { iceServersFor } from "../ice-servers.ts";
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

function refuse({ status, cause }: Refusal): never {
  if (status === 503) notStored();
  throw status === 404 ? new HttpError(404, NO_SUCH_LINK) : new HttpError(409, `${cause}.`);
}

function holdBack(wait: number, reply: FastifyReply): void {
  if (wait === 0) return;
  void reply.header("retry-after", Math.ceil(wait / 1000));
  throw new HttpError(429, "Too many wrong links. Try again in a moment.");
}

export function guestRoutes({ api, parts, signedIn }: RouteContext): void {
  let guesses: Throttle | undefined;

  /** A room that does not exist gets the same answer, since the names of conferences are secret. */
  function moderated(request: FastifyRequest): Moderated & { guests: Guests; room: string } {
    const { focus } = parts().core.conferencing;
    const { account } = signedIn(request);
    const { room } = read(inRoom, request.params);
    const moderator = focus.moderated(room, account.name);
    if (moderator === undefined) throw new HttpError(403, "Only a moderator of the room may do that.");
    return { guests: focus.guests, room, ...moderator };
  }

  function linkOf(request: FastifyRequest, reply: FastifyReply): GuestLink {
    const { core } = parts();
    guesses ??= new Throttle(core.services.dialogs.endpoint.clock, GUESSES);
    const [token, source] = [bearerIn(request), sourceOf(request.ip)];
    // Only guesses at this very link keep it from being looked at, so others at the address do not shut its guests out.
    const attempt = `${source} ${token.slice(0, ID_LENGTH)}`;
    holdBack(guesses.wait(attempt), reply);
    const link = core.conferencing.focus.guests.linkFor(token);
    if (link !== undefined) return link;
    guesses.fail(attempt);
    holdBack(guesses.wait(source), reply);
    guesses.fail(source);
    throw new HttpError(404, NO_SUCH_LINK);
  }

  api.post("/rooms/:room/guest-links", async (request, reply): Promise<contract.NewGuestLinkResponse> => {
    const { guests, room, person, isOwner } = moderated(request);
    const longest = parts().settings.maxGuestLinkLifetime;
    const schema = z.object({ lifetime: z.int().min(1).max(longest).optional(), label: shown(100).optional() });
    const { lifetime = Math.min(DAY, longest), label } = read(schema, request.body ?? {});
    const made = await guests.makeLink(room, person, {
      lifetime: 1000 * lifetime,
      label: label || undefined,
      lasting: isOwner,
    });
    if (made instanceof Refusal) refuse(made);
    void reply.code(201);
    return { ...summaryOf(made.link), token: made.token, path: `/guest/${made.token}` };
  });

  api.get("/rooms/:room/guest-links", (request): contract.GuestLinksResponse => {
    const { guests, room } = moderated(request);
    return { links: guests.linksTo(room).map(summaryOf), maxLifetime: parts().settings.maxGuestLinkLifetime };
  });

  api.delete("/rooms/:room/guest-links/:id", async (request, reply) => {
    const { guests, room } = moderated(request);
    const refusal = await guests.revoke(room, read(oneLink, request.params).id);
    return refusal === undefined ? reply.code(204).send() : refuse(refusal);
  });

  api.get("/guest", (request, reply): contract.GuestInvitationResponse => {
    const { core, directory } = parts();
    const link = linkOf(request, reply);
    const invitedBy = directory.user(link.maker)?.displayName ?? link.maker;
    return { title: core.conferencing.focus.titleOf(link.room), invitedBy, expiresAt: summaryOf(link).expiresAt };
  });

  api.post("/guest", async (request, reply): Promise<contract.GuestResponse> => {
    const { core, domain, settings } = parts();
    const link = linkOf(request, reply);
    const pass = await core.conferencing.focus.guests.issuePass(link, read(guestRequest, request.body).name);
    if (pass instanceof Refusal) refuse(pass);
    return {
      room: link.room,
      sip: { domain, ...pass },
      iceServers: iceServersFor(pass.username, settings, Date.now()),
    };
  });
}
