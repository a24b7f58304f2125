import { computed, signal, type Signal } from "@preact/signals";
import {
  DIALOG_INFO_TYPE,
  PIDF_TYPE,
  presenceWith,
  readDialogInfo,
  readPidf,
  statusOf,
  writePidf,
  type Status,
} from "../../sip/documents/index.ts";
import { Stored } from "../platform/stored.ts";
import type { Line } from "../signalling/line.ts";
import { Publication } from "../signalling/publication.ts";
import { Subscription } from "../signalling/subscription.ts";
import type { Notices } from "./notices.ts";
import type { Privacy } from "./privacy.ts";

export interface Stated {
  readonly status: Status;
  readonly note: string;
}

const AT_FIRST: Stated = { status: "online", note: "" };

/**
 * The user's status and note. The tabs of one browser publish the same. Appear offline is a setting on the server,
 * which hides what they and all other devices say.
 */
export class OwnPresence {
  /** What this browser publishes. */
  readonly stated: Signal<Stated>;
  /** That, or `offline`. Absent until the server has said whether the user appears offline. */
  readonly chosen = computed<Status | undefined>(() => {
    const hides = this.#wish.value?.hides ?? this.#privacy.settings.value?.appearOffline;
    return hides === undefined ? undefined : hides ? "offline" : this.stated.value.status;
  });
  /** On any of the user's devices. */
  readonly isInCall = signal(false);
  readonly #line: Line;
  readonly #privacy: Privacy;
  readonly #notices: Notices;
  readonly #stored: Stored<Stated>;
  readonly #publication: Publication;
  readonly #subscriptions: readonly Subscription[];
  /** A choice that is on its way to the server. */
  readonly #wish = signal<{ readonly hides: boolean } | undefined>(undefined);
  #isSeenOffline: boolean | undefined;

  constructor(line: Line, privacy: Privacy, notices: Notices, untilClosed: AbortSignal) {
    this.#line = line;
    this.#privacy = privacy;
    this.#notices = notices;
    this.#stored = new Stored("browser", `presence.${line.identity.user}`);
    this.#publication = new Publication(line, (cause) => notices.warn((text) => text.notPublished(cause)));
    this.stated = signal(this.#stored.read() ?? AT_FIRST);
    void this.#publish(this.stated.peek());
    // A browser may have kept Appear offline as a status of its own, which becomes the server's setting.
    if (this.stated.peek().status === "offline") void this.choose("offline");
    const follow = ({ key }: StorageEvent): void => {
      if (key === this.#stored.key) void this.#publish(this.#stored.read() ?? AT_FIRST);
    };
    addEventListener("storage", follow, { signal: untilClosed });
    const target = line.uriOf(line.identity.user);
    this.#subscriptions = [
      new Subscription(
        line,
        { target, event: "presence", accept: PIDF_TYPE },
        { notified: (body) => this.#seen(body) },
      ),
      new Subscription(
        line,
        { target, event: "dialog", accept: DIALOG_INFO_TYPE },
        { notified: (body) => this.#calls(body) },
      ),
    ];
  }

  async choose(status: Status): Promise<void> {
    const hides = status === "offline";
    if (!hides && this.chosen.peek() !== "offline") return this.#state({ status });
    const wish = (this.#wish.value = { hides });
    // The new status goes first, or watchers would see the one from before for a moment.
    if (!hides) await this.#state({ status });
    if (wish !== this.#wish.peek()) return;
    const problem = await this.#privacy.change({ appearOffline: hides });
    if (problem !== undefined) this.#notices.warn((text) => text.presence.notChanged(problem(text)));
    else if (this.stated.peek().status === "offline") void this.#state({ status: AT_FIRST.status });
    if (wish === this.#wish.peek()) this.#wish.value = undefined;
  }

  write(note: string): void {
    void this.#state({ note });
  }

  withdraw(): Promise<void> {
    return this.#publication.withdraw();
  }

  stop(): void {
    for (const subscription of this.#subscriptions) subscription.stop();
  }

  #state(change: Partial<Stated>): Promise<void> {
    const stated = { ...this.stated.peek(), ...change };
    this.#stored.write(stated);
    return this.#publish(stated);
  }

  #publish(stated: Stated): Promise<void> {
    this.stated.value = stated;
    const entity = this.#line.uriOf(this.#line.identity.user).toString();
    // A note or a contact would give away someone who appears offline.
    const details = stated.status === "offline" ? {} : { note: stated.note, contact: `${entity};transport=ws` };
    return this.#publication.publish(writePidf(presenceWith(entity, stated.status, details)));
  }

  /** What watchers see is how we learn that another browser or a phone has turned Appear offline on or off. */
  #seen(body: Uint8Array): void {
    const document = readPidf(body);
    if (!document.ok) return;
    const isOffline = statusOf(document.value) === "offline";
    if (isOffline !== this.#isSeenOffline) void this.#privacy.load();
    this.#isSeenOffline = isOffline;
  }

  #calls(body: Uint8Array): void {
    const document = readDialogInfo(body);
    if (document.ok) this.isInCall.value = document.value.dialogs.some(({ state }) => state === "confirmed");
  }
}
