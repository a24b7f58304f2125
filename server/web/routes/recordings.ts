import { createHmac, randomBytes } from "node:crypto";
import { basename, dirname } from "node:path";
import type { FastifyRequest, onSendHookHandler } from "fastify";
import { z } from "zod";
import type { RecordingEntry } from "../../../focus/index.ts";
import { sameSecret } from "../../../sip/index.ts";
import { stampOf, type Account } from "../../accounts/index.ts";
import { userBehind } from "../../accounts/sign-ins.ts";
import type * as contract from "../contract.ts";
import { HttpError, notStored, read, type RouteContext } from "./context.ts";

const PAGE = 100;
const TICKET_LIFETIME = 12 * 3600_000;

const listing = z.object({ room: z.string().toLowerCase().optional(), before: z.string().optional() });
const named = z.object({ id: z.string() });
const ticketed = z.object({ ticket: z.string().optional() });

function mayHave(account: Account, { moderators }: RecordingEntry): boolean {
  return account.admin || moderators.includes(stampOf(account));
}

/** In the order of the list, even when the recording that a page ended on has since been deleted. */
function placeOf({ startedAt, id }: RecordingEntry): string {
  return `${String(startedAt).padStart(15, "0")}-${id}`;
}

/** Sending a file brings the caching rule of the web client's files with it. */
const uncached: onSendHookHandler = (_request, reply, payload, done) => {
  void reply.header("cache-control", "no-store");
  done(null, payload);
};

export function recordingRoutes({ api, parts, signedIn }: RouteContext): void {
  const key = randomBytes(32);

  /** Stands for one sign-in and one recording, so that the bearer token itself never has to be in a URL. */
  function ticketFor(id: string, username: string, until: number): string {
    const signature = createHmac("sha256", key).update(`${id} ${username} ${until}`).digest("base64url");
    return `${username} ${until} ${signature}`;
  }

  function holderOf(ticket: string, id: string): Account {
    const { signIns, directory } = parts();
    const [username = "", until] = ticket.split(" ");
    const valid = sameSecret(ticket, ticketFor(id, username, Number(until))) && Number(until) > Date.now();
    const account = valid && signIns.hashOf(username, "MD5") !== undefined && directory.user(userBehind(username));
    if (!account) throw new HttpError(401, "This address has lapsed. List the recordings again.");
    return account;
  }

  function recordingFor(request: FastifyRequest, account: Account): RecordingEntry {
    const entry = parts().core.conferencing.focus.recordings.find(read(named, request.params).id);
    if (entry === undefined) throw new HttpError(404, "There is no such recording.");
    if (!mayHave(account, entry)) throw new HttpError(403, "Only the meeting's moderators and admins may do that.");
    return entry;
  }

  async function summaryOf(entry: RecordingEntry, username: string): Promise<contract.RecordingSummary> {
    const { id, room, subject, startedBy, state, failure } = entry;
    const file = await parts().core.conferencing.recordingFiles.describe(id);
    const startedAt = new Date(entry.startedAt).toISOString();
    const endedAt = file && state !== "recording" ? new Date(file.writtenAt).toISOString() : undefined;
    const ticket = encodeURIComponent(ticketFor(id, username, Date.now() + TICKET_LIFETIME));
    const url = `/api/recordings/${id}/audio?ticket=${ticket}`;
    return { id, room, subject, startedBy, startedAt, endedAt, state, failure, bytes: file?.bytes ?? 0, url };
  }

  api.get("/recordings", async (request): Promise<contract.RecordingsResponse> => {
    const { account, username } = signedIn(request);
    const { room, before } = read(listing, request.query);
    const theirs = parts()
      .core.conferencing.focus.recordings.all.filter(
        (entry) => mayHave(account, entry) && entry.room === (room ?? entry.room),
      )
      .filter((entry) => before === undefined || placeOf(entry) < before)
      .sort((a, b) => (placeOf(a) < placeOf(b) ? 1 : -1));
    const last = theirs.length > PAGE ? theirs[PAGE - 1] : undefined;
    const recordings = await Promise.all(theirs.slice(0, PAGE).map((entry) => summaryOf(entry, username)));
    return { recordings, next: last && placeOf(last) };
  });

  api.get("/recordings/:id/audio", { onSend: uncached }, async (request, reply) => {
    const { ticket } = read(ticketed, request.query);
    const account = ticket === undefined ? signedIn(request).account : holderOf(ticket, read(named, request.params).id);
    const { id, room, startedAt } = recordingFor(request, account);
    const file = await parts().core.conferencing.recordingFiles.describe(id);
    if (file === undefined) throw new HttpError(404, "The recording's file is gone.");
    // A conference's name is its key, and a file's name is seen by all who are sent it.
    const name = parts().directory.room(room) === undefined ? "conference" : room;
    const when = new Date(startedAt).toISOString().slice(0, 16).replace(":", "");
    return reply
      .header("content-disposition", `attachment; filename="${name}-${when}Z.opus"`)
      .type("audio/ogg")
      .sendFile(basename(file.path), dirname(file.path), { contentType: false, etag: false, lastModified: false });
  });

  api.delete("/recordings/:id", async (request, reply) => {
    const { id, state } = recordingFor(request, signedIn(request).account);
    if (state === "recording") throw new HttpError(409, "Stop the recording first.");
    await parts().core.conferencing.focus.recordings.remove(id).catch(notStored);
    return reply.code(204).send();
  });
}
