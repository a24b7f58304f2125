import { partyIn } from "../signalling/headers.ts";

export const MOST_MESSAGE_BYTES = 8000;

export type Delivery = "sending" | "sent" | "offline" | "failed";

export interface ChatEntry {
  readonly id: string;
  readonly at: number;
  readonly kind: "theirs" | "ours" | "joined" | "left";
  readonly user: string;
  /** Given by a room. Otherwise it is looked up. */
  readonly name?: string;
  readonly text: string;
  readonly delivery?: Delivery;
}

export function fitsOneMessage(text: string): boolean {
  return new TextEncoder().encode(text).length <= MOST_MESSAGE_BYTES;
}

/** A room names the sender in Reply-To, and again at the start of the body for phones, which show nothing else. */
export function readRoomMessage(
  room: string,
  replyTo: string | undefined,
  body: string,
): Pick<ChatEntry, "user" | "name" | "text"> {
  const sender = partyIn(replyTo);
  if (sender === undefined) return { user: room, text: body };
  const name = sender.displayName ?? sender.user;
  const prefix = `${name}: `;
  return { user: sender.user, name, text: body.startsWith(prefix) ? body.slice(prefix.length) : body };
}
