import { signal, type Signal } from "@preact/signals";
import { presenceWith, writePidf, type Status } from "../../sip/documents/index.ts";
import { Stored } from "../platform/stored.ts";
import type { Line } from "../signalling/line.ts";
import { Publication } from "../signalling/publication.ts";
import type { Notices } from "./notices.ts";

export interface Stated {
  readonly status: Status;
  readonly note: string;
}

const AT_FIRST: Stated = { status: "online", note: "" };

/** The user's status and note. All their tabs agree, or one left open would undo Appear offline. */
export class OwnPresence {
  readonly stated: Signal<Stated>;
  readonly #line: Line;
  readonly #stored: Stored<Stated>;
  readonly #publication: Publication;

  constructor(line: Line, notices: Notices, untilClosed: AbortSignal) {
    this.#line = line;
    this.#stored = new Stored("browser", `presence.${line.identity.user}`);
    this.#publication = new Publication(line, (cause) => notices.warn((text) => text.notPublished(cause)));
    this.stated = signal(this.#stored.read() ?? AT_FIRST);
    this.#publish(this.stated.peek());
    const follow = ({ key }: StorageEvent): void => {
      if (key === this.#stored.key) this.#publish(this.#stored.read() ?? AT_FIRST);
    };
    addEventListener("storage", follow, { signal: untilClosed });
  }

  state(change: Partial<Stated>): void {
    const stated = { ...this.stated.peek(), ...change };
    this.#stored.write(stated);
    this.#publish(stated);
  }

  withdraw(): Promise<void> {
    return this.#publication.withdraw();
  }

  #publish(stated: Stated): void {
    this.stated.value = stated;
    const entity = this.#line.uriOf(this.#line.identity.user).toString();
    // A note or a contact would give away someone who appears offline.
    const details = stated.status === "offline" ? {} : { note: stated.note, contact: `${entity};transport=ws` };
    this.#publication.publish(writePidf(presenceWith(entity, stated.status, details)));
  }
}
