import { createHmac } from "node:crypto";
import { basename, dirname } from "node:path";
import type { FastifyRequest, onSendHookHandler } from "fastify";
import { z } from "zod";
import { recordingAddress, type RecordingEntry, type RecordingFiles } from "../../../focus/index.ts";
import { sameSecret } from "../../../sip/index.ts";
import { stampOf, type Account } from "../../accounts/index.ts";
import { userBehind } from "../../accounts/sign-ins.ts";
import { Unreachable } from "../../cores.ts";
import { mayHave, newestFirst, placeOf, type Listener } from "../../recording-access.ts";
import { recordingFolder } from "../../recording-folder.ts";
import type * as contract from "../contract.ts";
import { HttpError, notStored, read, type RouteContext } from "./context.ts";

const PAGE = 100;
const TICKET_LIFETIME = 12 * 3600_000;
const NOT_THEIRS = "Only the meeting's moderators and admins may do that.";

const listing = z.object({ room: z.string().toLowerCase().optional(), before: z.string().optional() });
const named = z.object({ id: z.string() });
const ticketed = z.object({ ticket: z.string().optional() });

function listenerOf(account: Account): Listener {
  return { admin: account.admin, stamp: stampOf(account) };
}

/** One that was running when a lone server became a cluster is in two catalogues, and has gone on in only one. */
function distinct(entries: readonly RecordingEntry[]): RecordingEntry[] {
  const byId = new Map<string, RecordingEntry>();
  for (const entry of entries) {
    if (!byId.has(entry.id) || entry.state !== "interrupted" || entry.file !== undefined) byId.set(entry.id, entry);
  }
  return [...byId.values()];
}

/** Sending a file brings the caching rule of the web client's files with it. */
const uncached: onSendHookHandler = (_request, reply, payload, done) => {
  void reply.header("cache-control", "no-store");
  done(null, payload);
};

export function recordingRoutes({ api, parts, signedIn }: RouteContext): void {
  function fileOf({ id, file = id }: RecordingEntry): ReturnType<RecordingFiles["describe"]> {
    return recordingFolder(parts().settings).describe(file);
  }

  /** Stands for one sign-in and one recording, so that the bearer token itself never has to be in a URL. */
  function ticketFor(id: string, username: string, until: number): string {
    const signature = createHmac("sha256", parts().ticketKey).update(`${id} ${username} ${until}`).digest("base64url");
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

  async function recordingFor(request: FastifyRequest, account: Account): Promise<RecordingEntry> {
    const { outcomes, partial } = await parts().cores.survey("recording", read(named, request.params).id);
    const [entry] = distinct(outcomes.filter((outcome) => outcome !== undefined));
    if (entry === undefined && partial) throw new Unreachable("a partition did not answer");
    if (entry === undefined) throw new HttpError(404, "There is no such recording.");
    if (!mayHave(listenerOf(account), entry)) throw new HttpError(403, NOT_THEIRS);
    return entry;
  }

  async function summaryOf(entry: RecordingEntry, username: string): Promise<contract.RecordingSummary> {
    const { id, room, subject, startedBy, state, failure } = entry;
    const file = await fileOf(entry);
    const startedAt = new Date(entry.startedAt).toISOString();
    const endedAt = file && state !== "recording" ? new Date(file.writtenAt).toISOString() : undefined;
    const ticket = encodeURIComponent(ticketFor(id, username, Date.now() + TICKET_LIFETIME));
    const url = `/api/recordings/${id}/audio?ticket=${ticket}`;
    return { id, room, subject, startedBy, startedAt, endedAt, state, failure, bytes: file?.bytes ?? 0, url };
  }

  api.get("/recordings", async (request): Promise<contract.RecordingsResponse> => {
    const { account, username } = signedIn(request);
    const wanted = { ...read(listing, request.query), limit: PAGE + 1 };
    const pages = await parts().cores.everywhere("recordings", listenerOf(account), wanted);
    const theirs = distinct(pages.flat()).sort(newestFirst);
    const last = theirs.length > PAGE ? theirs[PAGE - 1] : undefined;
    const recordings = await Promise.all(theirs.slice(0, PAGE).map((entry) => summaryOf(entry, username)));
    return { recordings, next: last && placeOf(last) };
  });

  api.get("/recordings/:id/audio", { onSend: uncached }, async (request, reply) => {
    const { ticket } = read(ticketed, request.query);
    const account = ticket === undefined ? signedIn(request).account : holderOf(ticket, read(named, request.params).id);
    const entry = await recordingFor(request, account);
    const { room, startedAt } = entry;
    const file = await fileOf(entry);
    const orElsewhere = parts().cores.cluster === undefined ? "" : ", or is in a folder that this node does not share";
    if (file === undefined) throw new HttpError(404, `The recording's file is gone${orElsewhere}.`);
    // A conference's name is its key, and a file's name is seen by all who are sent it.
    const name = parts().directory.room(room) === undefined ? "conference" : room;
    const when = new Date(startedAt).toISOString().slice(0, 16).replace(":", "");
    return reply
      .header("content-disposition", `attachment; filename="${name}-${when}Z.opus"`)
      .type("audio/ogg")
      .sendFile(basename(file.path), dirname(file.path), { contentType: false, etag: false, lastModified: false });
  });

  api.delete("/recordings/:id", async (request, reply) => {
    const { account } = signedIn(request);
    const { id, room } = await recordingFor(request, account);
    // Its room's core lists it, unless a lone server made it.
    for (const address of [room, recordingAddress(id)]) {
      const outcome = await parts().cores.at(address, "deleteRecording", id, listenerOf(account));
      if (outcome === "not theirs") throw new HttpError(403, NOT_THEIRS);
      if (outcome === "running") throw new HttpError(409, "Stop the recording first.");
      if (outcome === "not stored") notStored();
    }
    return reply.code(204).send();
  });
}
