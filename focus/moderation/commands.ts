// What each command comes to, given who asks and how the room stands. Nothing here changes anything.
import { randomToken, Refusal, type RoomCommand } from "../../sip/index.ts";

import { keptOut } from "../door/refusals.ts";
import type { Occupant } from "../occupant.ts";
import type { FocusParts } from "../parts.ts";
import type { Person } from "../person.ts";
import { including, NO_MEETING, without, type Decision } from "../room-state.ts";
import type { Room } from "../room.ts";
import { targetAt, type Target } from "./target.ts";

export interface Asker {
  readonly context: FocusParts;
  readonly room: Room;
  readonly person: Person;
  /** Absent for a request outside any call. */
  readonly call: Occupant | undefined;
}

type Outcome = Decision | Refusal;

const MOST_WAITING = 100;
const MOST_RECORDINGS = 100;

const NOT_A_MODERATOR = new Refusal(403, "Only a moderator may do that");
const NOT_HERE = new Refusal(404, "No such participant");
const NOT_MEETING = new Refusal(480, "Nobody is in the room");

function keysOf(occupants: readonly Occupant[]): string[] {
  return occupants.map(({ person }) => person.key);
}

function ownCalls({ room, person, call }: Asker): Target {
  return { person, calls: call === undefined ? room.occupants.of(person) : [call] };
}

/** One's own mute is for one device. A moderator's is for the person, who cannot undo it by calling again. */
function mute(asker: Asker, { person, calls }: Target, on: boolean): Outcome {
  const { rights, state } = asker.room;
  const { muted, silenced } = state.value;
  if (person.key !== asker.person.key) {
    return { change: { silenced: on ? including(silenced, person.key) : without(silenced, person.key) } };
  }
  const entities = calls.map(({ entity }) => entity);
  if (on) return { change: { muted: including(muted, ...entities) } };
  if (silenced.includes(person.key) && !rights.isModerator(person))
    return new Refusal(403, "A moderator has muted you");
  return { change: { muted: without(muted, ...entities), silenced: without(silenced, person.key) } };
}

/** What anyone in the room may do to themselves, and a moderator to anyone. */
function onPerson(asker: Asker, command: "mute" | "unmute" | "raise-hand" | "lower-hand", uri?: string): Outcome {
  const { context, room, person } = asker;
  const target = uri === undefined ? ownCalls(asker) : targetAt(context, room, uri);
  if (target?.person.key !== person.key && !room.rights.isModerator(person)) return NOT_A_MODERATOR;
  if (target === undefined || !target.calls.some(({ present }) => present)) {
    return uri === undefined ? new Refusal(403, "Join the room first") : NOT_HERE;
  }
  if (command === "mute" || command === "unmute") return mute(asker, target, command === "mute");
  const { hands } = room.state.value;
  const { key } = target.person;
  if (command === "lower-hand") return { change: { hands: hands.filter((hand) => hand.key !== key) } };
  const since = context.dialogs.endpoint.clock.now();
  return hands.some((hand) => hand.key === key) ? {} : { change: { hands: [...hands, { key, since }] } };
}

/** Someone who loses their last call this way has to be let in again. Ending one of several is only housekeeping. */
export function removal(asker: Asker, uris: readonly string[], cause = "Removed by a moderator"): Outcome {
  const { context, room } = asker;
  const { rights, occupants, state } = room;
  const calls = new Set<Occupant>();
  const people: Person[] = [];
  for (const uri of uris) {
    const target = targetAt(context, room, uri);
    const own = target?.person.key === asker.person.key;
    if (!own && !rights.isModerator(asker.person)) return NOT_A_MODERATOR;
    if (target === undefined) return NOT_HERE;
    const { person } = target;
    for (const call of target.calls) calls.add(call);
    const theirs = occupants.of(person);
    const all = theirs.every((call) => calls.has(call));
    if (target.calls.length === 0 && !(all && occupants.includes(person))) return NOT_HERE;
    if (rights.isOwner(person) && !rights.isOwner(asker.person)) return new Refusal(403, "An owner cannot be removed");
    const onlyRung = theirs.length > 0 && theirs.every(({ call }) => call === undefined);
    if (all && !own && !onlyRung) people.push(person);
  }
  const keys = people.map(({ key }) => key);
  const users = people.filter((person) => person.kind === "user" && !rights.isOwner(person)).map(({ key }) => key);
  const { admitted, removed, moderators } = state.value;
  return {
    // A standing room that nobody is in has no meeting to keep them out of.
    change: occupants.meeting
      ? {
          admitted: without(admitted, ...keys),
          moderators: without(moderators, ...keys),
          removed: including(removed, ...users),
        }
      : {},
    effect: () => {
      for (const { name } of people) room.expel(name, cause);
      for (const call of calls) call.expel(cause);
    },
  };
}

function admission(asker: Asker, uri: string, admit: boolean): Outcome {
  const { context, room } = asker;
  const target = targetAt(context, room, uri);
  const waiting = target?.calls.some((call) => call.admission === "lobby");
  if (target === undefined || waiting !== true) return new Refusal(404, "Nobody of that name is in the lobby");
  const { name, key } = target.person;
  if (!admit) return { effect: () => room.expel(name, "A moderator did not let you in") };
  const { admitted, removed } = room.state.value;
  const change = { admitted: including(admitted, key), removed: without(removed, key) };
  const effect = (): void => {
    // They gave up while this was being stored, and no meeting is there to take it along when it ends.
    if (!room.occupants.meeting && room.occupants.of(target.person).length === 0) room.state.clear();
  };
  return room.occupants.refuse(target.person, "admitted") ?? { change, effect };
}

function appointment(asker: Asker, command: "promote" | "demote" | "hand-over", uri: string): Outcome {
  const { context, room } = asker;
  const { rights, occupants, state } = room;
  const { moderators, heirs } = state.value;
  const target = targetAt(context, room, uri);
  if (target === undefined) return NOT_HERE;
  const { person } = target;
  if (command === "demote") {
    if (rights.isOwner(person)) return new Refusal(403, "An owner is always a moderator");
    const remains = occupants.present.some(
      (other) => other.person.key !== person.key && rights.isModerator(other.person),
    );
    if (!remains && !rights.isOwner(asker.person)) return new Refusal(403, "The meeting would have no moderator");
    return { change: { moderators: without(moderators, person.key) } };
  }
  if (!target.calls.some(({ present }) => present)) return NOT_HERE;
  if (person.kind !== "user") return new Refusal(403, "Only a user can be a moderator");
  const staying = command === "hand-over" ? without(moderators, asker.person.key) : moderators;
  const change = { moderators: including(staying, person.key) };
  if (!heirs.includes(asker.person.key)) return { change: { ...change, heirs: without(heirs, person.key) } };
  return { change: moderators.includes(person.key) ? change : { ...change, heirs: including(heirs, person.key) } };
}

function inviteWhenFree({ context, room, person }: Asker, uri: string): Outcome {
  const { rights, state, occupants } = room;
  const { waiting, removed } = state.value;
  if (person.kind !== "user") return new Refusal(403, "Only users may invite");
  if (!rights.mayInvite(person)) return keptOut("locked");
  if (!occupants.meeting) return NOT_MEETING;
  const invitee = targetAt(context, room, uri)?.person;
  if (invitee?.kind !== "user") return new Refusal(404, "No such user");
  if (removed.includes(invitee.key) && !rights.isModerator(person)) return NOT_A_MODERATOR;
  if (occupants.of(invitee).some(({ present }) => present)) return {};
  if (waiting.some(({ user, inviter }) => user === invitee.name && inviter === person.name)) return {};
  if (waiting.length >= MOST_WAITING) return new Refusal(486, `At most ${MOST_WAITING} invitations may wait in a room`);
  const entry = { id: randomToken(4), user: invitee.name, inviter: person.name, proofOfPin: rights.proofOfPin(person) };
  return context.quota.refuse(person) ?? { change: { waiting: [...waiting, entry] } };
}

/** One's own invitation, or anyone's for a moderator, whether it is waiting or ringing. */
function cancellation({ context, room, person }: Asker, uri: string): Outcome {
  const { waiting } = room.state.value;
  const target = targetAt(context, room, uri);
  const entries = waiting.filter(({ user }) => user === target?.person.name);
  const calls = target === undefined ? [] : room.occupants.of(target.person).filter(({ call }) => call === undefined);
  const may = ({ inviter }: { inviter: string | undefined }): boolean =>
    inviter === person.name || room.rights.isModerator(person);
  const [dropped, stopped] = [entries.filter(may), calls.filter(may)];
  // Another's waiting invitation is not even admitted to exist.
  if (dropped.length + stopped.length === 0)
    return calls.length > 0 ? NOT_A_MODERATOR : new Refusal(404, "No such invitation");
  return {
    change: { waiting: waiting.filter((entry) => !dropped.includes(entry)) },
    effect: () =>
      stopped.filter(({ call }) => call === undefined).forEach((call) => call.expel("The invitation was cancelled")),
  };
}

function lock({ room: { state, occupants } }: Asker): Outcome {
  if (state.value.locked === true) return {};
  const inside = keysOf(occupants.all.filter(({ admission }) => admission === "admitted"));
  const awaited = occupants.awaited.flatMap((person) => person?.key ?? []);
  return { change: { locked: true, admitted: including(inside, ...awaited) } };
}

function startRecording({ context, room, person }: Asker): Outcome {
  const { recording, recorded } = room.state.value;
  if (recording !== undefined) return {};
  if (room.mode === "relay") return new Refusal(488, "A relay room has no mix to record");
  if (recorded.length >= MOST_RECORDINGS)
    return new Refusal(403, `A meeting may have at most ${MOST_RECORDINGS} recordings`);
  const started = { id: randomToken(12), by: person.name, since: context.dialogs.endpoint.clock.now() };
  return { change: { recording: started, recordingFailure: undefined, recorded: [...recorded, started.id] } };
}

/** Nothing is left to store. */
function end({ room }: Asker): Outcome {
  const blank = Object.fromEntries(Object.keys(room.state.value).map((field) => [field, undefined]));
  return { change: { ...blank, ...NO_MEETING }, effect: () => room.end("A moderator ended the meeting") };
}

export function decide(asker: Asker, request: RoomCommand): Outcome {
  const { room, person } = asker;
  const { rights, occupants, state } = room;
  if (room.closed) return new Refusal(404, "No such room");
  const access = rights.accessOf(person);
  if (access !== "admitted") return keptOut(access);
  switch (request.command) {
    case "mute":
    case "unmute":
    case "lower-hand":
      return onPerson(asker, request.command, request.target);
    case "raise-hand":
      return onPerson(asker, request.command);
    case "remove":
      return removal(asker, [request.target]);
    case "invite-when-free":
      return inviteWhenFree(asker, request.target);
    case "cancel-invitation":
      return cancellation(asker, request.target);
    default:
  }
  if (!rights.isModerator(person)) return NOT_A_MODERATOR;
  if (request.command === "admit" || request.command === "deny") {
    return admission(asker, request.target, request.command === "admit");
  }
  if (request.command === "end") return end(asker);
  if (!occupants.meeting) return NOT_MEETING;
  switch (request.command) {
    case "promote":
    case "demote":
    case "hand-over":
      return appointment(asker, request.command, request.target);
    case "lock":
      return lock(asker);
    case "unlock":
      return { change: { locked: undefined } };
    case "set-subject":
      return { change: { subject: request.subject || undefined } };
    case "mute-all": {
      const others = occupants.present.filter((occupant) => !rights.isModerator(occupant.person));
      return { change: { muted: including(state.value.muted, ...others.map(({ entity }) => entity)) } };
    }
    case "start-recording":
      return startRecording(asker);
    case "stop-recording":
      return { change: { recording: undefined } };
  }
}
