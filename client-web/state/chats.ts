import { signal, type Signal } from "@preact/signals";
import type { Message } from "sip.js";
import { Stored } from "../platform/stored.ts";
import type { Line } from "../signalling/line.ts";
import { readRoomMessage, type ChatEntry } from "./chat-entry.ts";

export interface Conversation {
  /** A user or a room; they share one namespace. */
  readonly peer: string;
  readonly isRoom: boolean;
  readonly entries: readonly ChatEntry[];
  readonly unread: number;
}

const MOST_ENTRIES = 300;
const MOST_CONVERSATIONS = 50;

function interrupted(entry: ChatEntry): ChatEntry {
  return entry.delivery === "sending" ? { ...entry, delivery: "failed" } : entry;
}

/** Pager-mode messages (RFC 3428). The server keeps none, and this tab keeps them until it closes or signs out. */
export class Chats {
  /** The latest first. */
  readonly conversations: Signal<readonly Conversation[]>;
  /** What was typed and not sent, by peer. */
  readonly drafts = new Map<string, string>();
  readonly #line: Line;
  readonly #stored: Stored<readonly Conversation[]>;

  constructor(line: Line) {
    this.#line = line;
    this.#stored = new Stored("tab", `chats.${line.identity.user}`);
    const kept = this.#stored.read() ?? [];
    this.conversations = signal(kept.map((one) => ({ ...one, entries: one.entries.map(interrupted) })));
  }

  with(peer: string): Conversation | undefined {
    return this.conversations.value.find((conversation) => conversation.peer === peer);
  }

  add(peer: string, isRoom: boolean, entry: Omit<ChatEntry, "id" | "at">): string {
    const id = crypto.randomUUID();
    const { entries = [], unread = 0 } = this.with(peer) ?? {};
    const conversation = {
      peer,
      isRoom,
      entries: [...entries, { ...entry, id, at: Date.now() }].slice(-MOST_ENTRIES),
      unread: unread + Number(entry.kind === "theirs"),
    };
    const others = this.conversations.peek().filter((other) => other.peer !== peer);
    this.#keep([conversation, ...others].slice(0, MOST_CONVERSATIONS));
    return id;
  }

  /** Answers a MESSAGE, and gives what it added, if anything. `room` is the one that we are in. */
  receive(
    message: Message,
    room: string | undefined,
  ): (Pick<ChatEntry, "user" | "text"> & { peer: string }) | undefined {
    const { request } = message;
    const peer = request.from.uri.user ?? "";
    if (!/^text\/plain\b/i.test(request.getHeader("Content-Type") ?? "")) {
      return void message.reject({ statusCode: 415, extraHeaders: ["Accept: text/plain"] });
    }
    void message.accept();
    const isRoom = peer === room;
    const entry = isRoom
      ? readRoomMessage(peer, request.getHeader("Reply-To"), request.body)
      : { user: peer, text: request.body };
    this.add(peer, isRoom, { kind: "theirs", ...entry });
    return { ...entry, peer };
  }

  async send(peer: string, isRoom: boolean, text: string): Promise<void> {
    const line = this.#line;
    const id = this.add(peer, isRoom, { kind: "ours", user: line.identity.user, text, delivery: "sending" });
    const { ok, status } = await line.request("MESSAGE", line.uriOf(peer), [], { type: "text/plain", text });
    const delivery = ok ? "sent" : status === 480 ? "offline" : "failed";
    this.#change(peer, ({ entries }) => ({
      entries: entries.map((entry) => (entry.id === id ? { ...entry, delivery } : entry)),
    }));
  }

  resend(peer: string, isRoom: boolean, failed: ChatEntry): Promise<void> {
    this.#change(peer, ({ entries }) => ({ entries: entries.filter(({ id }) => id !== failed.id) }));
    return this.send(peer, isRoom, failed.text);
  }

  markRead(peer: string): void {
    if (this.with(peer)?.unread) this.#change(peer, () => ({ unread: 0 }));
  }

  forget(): void {
    this.conversations.value = [];
    this.#stored.write(undefined);
  }

  #change(peer: string, change: (conversation: Conversation) => Partial<Conversation>): void {
    this.#keep(this.conversations.peek().map((one) => (one.peer === peer ? { ...one, ...change(one) } : one)));
  }

  #keep(conversations: readonly Conversation[]): void {
    this.conversations.value = conversations;
    this.#stored.write(conversations);
  }
}
