import {
  contentOf,
  firstRequest,
  formatAddress,
  Refusal,
  type Dialog,
  type Field,
  type ParsedRequest,
} from "../sip/index.ts";
import type { Person } from "./person.ts";

export interface ChatMessage {
  readonly sender: Person;
  readonly text: string;
}

const LONGEST_BYTES = 8000;
/** A participant further behind than this loses the oldest. */
const LONGEST_BACKLOG = 100;

/** The text of a MESSAGE to a room (RFC 3428). */
export function readChat(request: ParsedRequest): string | Refusal {
  const content = contentOf(request, ["text/plain"], LONGEST_BYTES);
  if (content instanceof Refusal) return content;
  if (content === undefined) return new Refusal(400, "The message is empty");
  if (content.data.length > LONGEST_BYTES) return new Refusal(413, `A message may have at most ${LONGEST_BYTES} bytes`);
  try {
    return new TextDecoder(content.charset ?? "utf-8", { fatal: true }).decode(content.data);
  } catch {
    return new Refusal(415, `The text cannot be read as ${content.charset ?? "UTF-8"}`, [["Accept", "text/plain"]]);
  }
}

/** The room's chat on its way to one participant's device, one MESSAGE at a time so that none overtakes (§8). */
export class ChatOutbox {
  readonly #call: Dialog;
  readonly #parties: { readonly from: string; readonly to: string };
  readonly #backlog: ChatMessage[] = [];
  #sending = false;

  constructor(call: Dialog, room: { readonly uri: string; readonly title: string }, recipient: Person) {
    this.#call = call;
    this.#parties = { from: formatAddress(room.uri, room.title), to: formatAddress(recipient.entity) };
  }

  add(message: ChatMessage): void {
    if (this.#backlog.push(message) > LONGEST_BACKLOG) this.#backlog.shift();
    this.#sendNext();
  }

  clear(): void {
    this.#backlog.length = 0;
  }

  /** It takes the call's path but stays outside its dialog, where phones show it as a chat with the room. */
  #sendNext(): void {
    const message = this.#sending ? undefined : this.#backlog.shift();
    if (message === undefined) return;
    const { sender, text } = message;
    const { remoteTarget, routeSet } = this.#call.state;
    const fields: Field[] = [
      ...routeSet.map((route): Field => ["Route", route]),
      ["Reply-To", formatAddress(sender.entity, sender.displayText)],
      // baresip refuses a charset, and UTF-8 is SIP's default.
      ["Content-Type", "text/plain"],
    ];
    const body = Buffer.from(`${sender.displayText}: ${text}`);
    this.#sending = true;
    this.#call.send(firstRequest("MESSAGE", remoteTarget, this.#parties, fields, body), ({ status }) => {
      if (status < 200) return;
      this.#sending = false;
      this.#sendNext();
    });
  }
}
