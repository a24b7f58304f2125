import type { Message } from "../client/message.ts";

const VERSION = /<(?:\w+:)?(?:list|dialog-info|watcherinfo|reginfo|conference-info)\b[^>]*\sversion="(\d+)"/;

/** The NOTIFYs of one subscription, whose CSeqs and versions may only rise. */
export class Notifications {
  /** The first since the last kill that left it running. */
  first: Message | undefined;
  /** The Subscription-State that ended it. */
  ending: string | undefined;
  readonly #fault: (what: string) => void;
  readonly #transactions = new Set<string>();
  #sequence = -1;
  #version = -1;

  constructor(fault: (what: string) => void) {
    this.#fault = fault;
  }

  take(notify: Message) {
    if (this.#transactions.has(notify.get("via"))) return;
    this.#transactions.add(notify.get("via"));
    const state = notify.get("subscription-state");
    const ends = state.startsWith("terminated");
    // A server that was killed just after saying so may say it again.
    if (this.ending !== undefined) return ends ? undefined : this.#fault(`is ${state} after it was ${this.ending}`);
    if (ends) this.ending = state;
    else this.first ??= notify;

    if (notify.sequence <= this.#sequence) this.#fault(`CSeq ${notify.sequence} follows ${this.#sequence}`);
    this.#sequence = notify.sequence;
    const written = VERSION.exec(notify.body)?.[1];
    if (written === undefined) return;
    if (Number(written) <= this.#version) this.#fault(`version ${written} follows ${this.#version}`);
    this.#version = Number(written);
  }
}
