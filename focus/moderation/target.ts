import { parseSipUri, sameUri } from "../../sip/index.ts";
import type { FocusContext } from "../context.ts";
import type { Occupant } from "../occupant.ts";
import { userCalled, type Person } from "../person.ts";
import type { Room } from "../room.ts";

/** Whom a command is about, and those of their calls that it names. */
export interface Target {
  readonly person: Person;
  readonly calls: readonly Occupant[];
}

const ENDPOINT = /;endpoint=([\da-f]+)/i;

/** Someone in the room, waiting at it or expected back, or else any user. */
export function targetAt(context: FocusContext, { occupants }: Room, uri: string): Target | undefined {
  const endpoint = ENDPOINT.exec(uri)?.[0].toLowerCase();
  const address = uri.replace(ENDPOINT, "");
  const name = context.domain.nameIn(parseSipUri(address));
  const known = [...occupants.all.map(({ person }) => person), ...occupants.awaited];
  const person =
    known.find((one) => (one?.kind === "outsider" ? sameUri(one.entity, address) : one && one.name === name)) ??
    userCalled(context, name ?? "");
  if (person === undefined) return undefined;
  return { person, calls: occupants.of(person).filter(({ entity }) => entity.endsWith(endpoint ?? "")) };
}
