import type { RoomMode, StreamStatistics } from "../mixer/index.ts";
import { isWebSocket, type Role } from "../sip/index.ts";
import type { StreamCoding } from "./media/leg.ts";
import type { Occupant } from "./occupant.ts";
import type { Person } from "./person.ts";
import type { Room } from "./room.ts";

export type CallerState = "pin" | "lobby" | "ringing" | "connected" | "held" | "muted";

/** One call with a room, as an operator sees it. Times are milliseconds since the epoch. */
export interface LiveCaller {
  /** A user's name, a guest's digest username, or an outsider's URI. */
  readonly user: string;
  readonly kind: Person["kind"];
  readonly displayName: string;
  /** Its entity in the roster. */
  readonly endpoint: string;
  /** Absent while it rings, as `device` is. */
  readonly callId: string | undefined;
  readonly role: Role;
  readonly state: CallerState;
  readonly device: "phone" | "browser" | undefined;
  /** Of the audio, or of the video in a call that has no audio. Absent until offer and answer are complete. */
  readonly codec: string | undefined;
  readonly encryption: StreamCoding["encryption"] | undefined;
  /** Absent until they are let in. */
  readonly joinedAt: number | undefined;
  readonly packetsReceived: number;
  readonly packetsLost: number;
  /** The share of their packets that never came, from 0 to 1, since their media began or was last resumed. */
  readonly loss: number;
  readonly jitterMs: number;
}

export interface LiveRoom {
  readonly name: string;
  readonly title: string;
  readonly subject: string | undefined;
  readonly mode: RoomMode;
  readonly locked: boolean;
  readonly recording: { readonly id: string; readonly by: string; readonly since: number } | undefined;
  /** The longest there first. */
  readonly callers: readonly LiveCaller[];
}

export async function describeRoom(room: Room): Promise<LiveRoom> {
  const { name, title, mode, state, occupants } = room;
  const { subject, locked = false, recording } = state.value;
  const callers = await Promise.all(occupants.all.map((occupant) => describeCaller(room, occupant)));
  return { name, title, subject, mode, locked, recording, callers };
}

const NO_PACKETS: StreamStatistics = { packetsReceived: 0, packetsLost: 0, packetsSent: 0, jitterMs: 0 };

function stateOf(room: Room, occupant: Occupant): CallerState {
  const { admission, present, media } = occupant;
  // Someone who is being told that the room is locked has got no further than its PIN.
  if (admission !== "admitted") return admission === "lobby" ? "lobby" : "pin";
  if (!present) return "ringing";
  return media.held ? "held" : room.muterOf(occupant) === undefined ? "connected" : "muted";
}

async function describeCaller(room: Room, occupant: Occupant): Promise<LiveCaller> {
  const { person, entity, call, media: leg, joinedAt } = occupant;
  const caller = {
    user: person.name,
    kind: person.kind,
    displayName: person.displayText,
    endpoint: entity,
    callId: call?.state.callId,
    role: room.rights.rolesOf(person)[0] ?? "participant",
    state: stateOf(room, occupant),
    device: call && (isWebSocket(call.state.peer.flow) ? ("browser" as const) : ("phone" as const)),
    codec: leg.coding?.codec,
    encryption: leg.coding?.encryption,
    joinedAt,
  };
  // A stream that is closing, or whose media process is being replaced, has none.
  const { packetsReceived, packetsLost, jitterMs } = await leg.statistics().catch(() => NO_PACKETS);
  const loss = packetsLost > 0 ? packetsLost / (packetsLost + packetsReceived) : 0;
  return { ...caller, packetsReceived, packetsLost, loss, jitterMs };
}
