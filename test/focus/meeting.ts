import { Refusal, ROOM_COMMAND_TYPE, type RoomCommand } from "../../sip/index.ts";
import type { Settings } from "../../server/config/index.ts";
import type { Call } from "../support/virtual/call.ts";
import type { Device } from "../support/virtual/device.ts";
import { office, seconds, uriOf, type Office } from "../support/virtual/office.ts";
import type { Watch } from "../support/virtual/watch.ts";

export const on = (user: string) => ({ target: uriOf(user) });

/** ann, who moderates, then bo and cy are in a new conference, or in the room `board` that she owns. */
export async function meeting(kind: "conference" | "board" = "conference", settings?: Partial<Settings>) {
  const scene = await office(settings);
  const { ann, bo, cy, place } = scene;
  await place.setRoom("board", { owners: ["ann"] });
  const anns = await ann.call(kind);
  const room = anns.remoteTarget;
  const [bos, cys] = [await bo.call(room), await cy.call(room)];
  const [chair, floor] = [await ann.watchRoom(room), await bo.watchRoom(room)];
  const streamOf = (call: Call) => place.mixer.streamAt(call.remotePort);
  return { ...scene, room, name: /:(.*)@/.exec(room)![1]!, anns, bos, cys, chair, floor, streamOf };
}

/** A command outside any call. */
export async function order(device: Device, room: string, command: RoomCommand) {
  const reply = await device.request("MESSAGE", room, { "Content-Type": ROOM_COMMAND_TYPE }, JSON.stringify(command));
  await device.clock.advance(100);
  return reply.status;
}

export function userIn(watch: Watch, name: string) {
  return watch.conference.users.find(({ entity }) => entity === uriOf(name));
}

export function endpointIn(watch: Watch, name: string) {
  return userIn(watch, name)?.endpoints?.[0];
}

export async function press(place: Office, call: Call, keys: string) {
  for (const key of keys) place.mixer.streamAt(call.remotePort).events.digit(key);
  await place.settle();
}

/** The call fails, as when its media is lost. */
export async function cutOff(place: Office, call: Call) {
  place.mixer.streamAt(call.remotePort).events.failed("The connection was lost");
  await place.clock.advance(seconds(2));
}

async function stored<T>(place: Office, work: Promise<T | Refusal>) {
  const [outcome] = await Promise.all([work, place.settle()]);
  if (outcome instanceof Refusal) throw new Error(outcome.cause);
  return outcome;
}

export function makeLink(place: Office, room: string, maker = "ann", lifetime = seconds(3600)) {
  const { focus } = place.core.conferencing;
  const { person, isOwner } = focus.moderated(room, maker)!;
  return stored(place, focus.guests.makeLink(room, person, { lifetime, lasting: isOwner }));
}

/** A browser with the credentials that a link is exchanged for. */
export async function guestBy(place: Office, token: string, name = "Gil") {
  const { guests } = place.core.conferencing.focus;
  const { username, password } = await stored(place, guests.issuePass(guests.linkFor(token)!, name));
  return place.stranger(username, { password, protocol: "WS" });
}

/** A crash and a start, after which every phone's packets go on arriving. */
export async function restart(place: Office, downtime = seconds(1)) {
  await place.restart(downtime);
  await place.settle();
  for (const stream of place.mixer.openStreams) stream.packetsReceived = 1;
}
