import { statusOf, writePidf, type Domain, type PresenceDocument, type Status } from "../sip/index.ts";
import { composition } from "./composition.ts";
import type { Snapshot } from "./topic.ts";

/** One presence document. It keeps no Buffer, since a small one holds on to the whole pool that it was cut from. */
export class Pidf implements Snapshot {
  readonly status: Status;
  readonly #source: PidfSource;
  readonly #user: string;
  /** Absent for the blank document, which many users have and is soon written. */
  readonly #text: string | undefined;

  constructor(source: PidfSource, user: string, document?: PresenceDocument) {
    this.status = document === undefined ? "offline" : statusOf(document);
    this.#source = source;
    this.#user = user;
    this.#text = document && writePidf(document);
  }

  get text(): string {
    return this.#text ?? writePidf(composition(this.#source.domain.uriOf(this.#user), []));
  }

  get body(): Buffer {
    const source = this.#source;
    if (source.latest?.pidf !== this) source.latest = { pidf: this, body: Buffer.from(this.text) };
    return source.latest.body;
  }

  render(): Buffer {
    return this.body;
  }
}

/** What one server's documents share. */
export interface PidfSource {
  readonly domain: Domain;
  /** The one that was last asked for, since a change goes to all of its watchers in a row. */
  latest?: { readonly pidf: Pidf; readonly body: Buffer };
}
