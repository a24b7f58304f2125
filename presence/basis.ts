import type { Publication } from "./compositor.ts";
import { fromSameDevice, type Devices } from "./devices.ts";
import type { Visibility } from "./privacy.ts";

/**
 * What a user's status rests on.
 * - `hidden`: Appear offline. Watchers get what they would of someone who has no device.
 * - `closed`: all that is published says closed. It is passed on, and outranks registrations and calls.
 * - `open`: a publication says so, or a registered phone has said nothing.
 * - `absent`: none of these, though a call may still show.
 */
export type Basis = "hidden" | "closed" | "open" | "absent";

function isOpen({ document }: Publication): boolean {
  return document.tuples.some(({ basic }) => basic === "open");
}

export function basisOf(
  user: string,
  publications: readonly Publication[],
  devices: Devices,
  { appearOffline, chosenAt }: Visibility,
): Basis {
  if (appearOffline) return "hidden";
  const stated = publications.filter(({ document }) => document.tuples.length > 0);
  const open = stated.filter(isOpen);
  const closed = stated.filter(
    (one) => !isOpen(one) && one.changedAt >= chosenAt && !open.some((other) => fromSameDevice(one, other)),
  );
  // A device that says closed and stays is hiding its user. A browser that reloads is unregistered for a moment.
  if (closed.some((one) => one.connection !== undefined || devices.isRegistered(user, one))) return "hidden";
  if (open.length > 0) return "open";
  // One that said closed and then unregistered was signing off, and speaks for no other.
  if (closed.some(({ origin }) => origin?.registered !== true)) return "closed";
  return devices.hasSilent(user, stated) ? "open" : "absent";
}
