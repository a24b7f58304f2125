import { parseAddress, readReplaces, Refusal, type Headers } from "../sip/index.ts";
import { ENDPOINT_HEADER } from "./context.ts";
import type { Occupant } from "./occupant.ts";
import type { Occupants } from "./occupants.ts";
import type { Person } from "./person.ts";

/**
 * The call that a new one takes the place of, if it names one: by its dialog (RFC 3891 §3), or by its entity, which
 * is all that the roster tells another device. Only one's own can be replaced.
 */
export function replacedBy(headers: Headers, occupants: Occupants, person: Person): Occupant | Refusal | undefined {
  const replaces = readReplaces(headers);
  const endpoint = headers.get(ENDPOINT_HEADER.toLowerCase());
  if (replaces instanceof Refusal) return replaces;
  if (replaces === undefined && endpoint === undefined) return undefined;
  const named = parseAddress(endpoint ?? "")?.uri;
  const old = occupants.all.find(
    ({ call, entity }) => replaces?.names(call?.state) ?? (call !== undefined && entity === named),
  );
  // Theirs was cut off, as a browser's is by a restart, so they are spared a second try without the header.
  if (old === undefined && occupants.awaited.some((one) => one?.key === person.key)) return undefined;
  if (old === undefined) return new Refusal(481, "The call to replace is not in this room");
  if (old.person.key !== person.key) return new Refusal(403, "You may replace only your own call");
  return replaces?.ifAnswered ?? old;
}
