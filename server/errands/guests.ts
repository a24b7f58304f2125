import type { GuestLink } from "../../focus/index.ts";
import { Refusal } from "../../sip/index.ts";
import type { Core } from "../core.ts";
import { refused, type Refused } from "./refused.ts";

export interface Invitation {
  readonly token: string;
  readonly link: GuestLink;
  /** Of its room. */
  readonly title: string;
}

type ForModerator<T> = T | "not a moderator";

export function guestLinks({ conferencing: { focus } }: Core, room: string, user: string): ForModerator<GuestLink[]> {
  return focus.moderated(room, user) === undefined ? "not a moderator" : focus.guests.linksTo(room);
}

/** Run twice, it leaves a second link in the list, whose token nobody has. */
export async function makeGuestLink(
  { conferencing: { focus } }: Core,
  room: string,
  user: string,
  terms: { readonly lifetime: number; readonly label: string | undefined },
): Promise<ForModerator<{ link: GuestLink; token: string } | Refused>> {
  const moderator = focus.moderated(room, user);
  if (moderator === undefined) return "not a moderator";
  const made = await focus.guests.makeLink(room, moderator.person, { ...terms, lasting: moderator.isOwner });
  return made instanceof Refusal ? refused(made) : made;
}

export async function revokeGuestLink(
  { conferencing: { focus } }: Core,
  room: string,
  user: string,
  id: string,
): Promise<ForModerator<Refused | undefined>> {
  if (focus.moderated(room, user) === undefined) return "not a moderator";
  const refusal = await focus.guests.revoke(room, id);
  return refusal && refused(refusal);
}

/** For those of the tokens that open a link here. */
export function invitations({ conferencing: { focus } }: Core, tokens: readonly string[]): Invitation[] {
  return tokens.flatMap((token) => {
    const link = focus.guests.linkFor(token);
    return link === undefined ? [] : [{ token, link, title: focus.titleOf(link.room) }];
  });
}

export async function issueGuestPass(
  { conferencing: { focus } }: Core,
  token: string,
  name: string,
): Promise<{ username: string; password: string } | Refused> {
  const link = focus.guests.linkFor(token);
  const pass = link === undefined ? new Refusal(404) : await focus.guests.issuePass(link, name);
  return pass instanceof Refusal ? refused(pass) : pass;
}
