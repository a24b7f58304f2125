import type { LiveCaller, LiveRoom } from "../../../focus/index.ts";
import { pageOf } from "../../accounts/index.ts";
import { partitionOf } from "../../cluster/partition.ts";
import type { Survey } from "../../cores.ts";
import type * as contract from "../contract.ts";
import { listing, type AdminContext } from "./admin-context.ts";
import { read } from "./context.ts";

function callerOf(caller: LiveCaller): contract.MeetingCaller {
  const { user, kind, displayName, endpoint, callId, role, state, device, codec, encryption, joinedAt } = caller;
  const { packetsReceived, packetsLost, loss, jitterMs } = caller;
  const who = { user, kind, displayName, endpoint, callId, role, state, device, codec, encryption };
  const joined = joinedAt === undefined ? undefined : new Date(joinedAt).toISOString();
  return { ...who, joinedAt: joined, packetsReceived, packetsLost, loss, jitterMs };
}

function meetingOf({ name, title, subject, mode, locked, recording, callers }: LiveRoom): contract.Meeting {
  const facts = { name, title, subject, relay: mode === "relay", locked, recording: recording !== undefined };
  return { ...facts, callers: callers.map(callerOf) };
}

export function adminMeetingRoutes({ api, parts }: AdminContext): void {
  /** It asks the media processes about every call, so requests that overlap share one answer. */
  let asking: Promise<Survey<LiveRoom[]>> | undefined;

  api.get("/meetings", async (request): Promise<contract.MeetingsResponse> => {
    const query = read(listing, request.query);
    const wanted = query.q.trim().toLowerCase();
    const holds = (...texts: (string | undefined)[]): boolean => texts.join("\n").toLowerCase().includes(wanted);
    const matches = ({ name, title, subject, callers }: LiveRoom): boolean =>
      callers.length > 0 &&
      (holds(name, title, subject) || callers.some(({ user, displayName }) => holds(user, displayName)));
    const { cores } = parts();
    asking ??= cores.survey("liveRooms").finally(() => (asking = undefined));
    const { outcomes, partial } = await asking;
    const { items, total, next } = await pageOf(outcomes.flat(), query, matches);
    const membership = cores.cluster?.membership;
    const meetings = items.map((room) => ({
      ...meetingOf(room),
      node: membership?.ownerOf(partitionOf(room.name))?.owner.name,
    }));
    return { meetings, total, next, ...(partial && { partial }) };
  });
}
