import {
  DIALOG_INFO_TYPE,
  parseParameterized,
  Refusal,
  unquote,
  type CallReport,
  type DialogEntry,
  type Domain,
} from "../sip/index.ts";
import type { Calls } from "./calls.ts";
import { DialogSnapshot } from "./dialog-snapshot.ts";
import { documentLimit, escapedSize } from "./size.ts";
import type { Topic } from "./topic.ts";

export interface LampsOptions {
  readonly domain: Domain;
  readonly calls: Calls;
  readonly maxMessageBytes: number;
  /** Whether this is a user or a standing room. */
  readonly exists: (name: string) => boolean;
  readonly appearsOffline: (name: string) => boolean;
}

const MARKUP_OF_DIALOG = 200;

function entryOf({ id, state, direction, callId, localTag, remoteTag, remote }: CallReport): DialogEntry {
  return { id, state, direction, callId, localTag, remoteTag, remote };
}

function sizeOf({ id, callId, localTag, remoteTag, remote }: CallReport): number {
  const texts = [id, callId, localTag, remoteTag, remote?.uri, remote?.displayName];
  return texts.reduce((sum, text) => sum + escapedSize(text), MARKUP_OF_DIALOG);
}

/**
 * Busy lamps (RFC 4235). Only a user's own devices are told whom a call is with and its identifiers, which are all
 * that it takes to replace it (§3.6).
 */
export class Lamps implements Topic {
  readonly name = "dialog";
  readonly contentType = DIALOG_INFO_TYPE;
  readonly #options: LampsOptions;
  readonly #blanks = new Map<string, DialogSnapshot>();
  readonly #summaries = new WeakMap<DialogEntry, DialogSnapshot>();
  /** For users in a call who watch themselves. */
  readonly #details = new Map<string, DialogSnapshot>();

  constructor(options: LampsOptions) {
    this.#options = options;
  }

  exists(name: string): boolean {
    return this.#options.exists(name);
  }

  snapshot(name: string, watcher: string): DialogSnapshot {
    const { calls, appearsOffline } = this.#options;
    if (watcher === name) {
      const details = this.#details.get(name) ?? this.#detail(name, calls.of(name));
      if (details.dialogs.length > 0) this.#details.set(name, details);
      return details;
    }
    const summary = calls.summaryOf(name);
    if (summary === undefined || appearsOffline(name)) return this.blank(name);
    const snapshot = this.#summaries.get(summary) ?? this.#snapshotOf(name, [summary]);
    this.#summaries.set(summary, snapshot);
    return snapshot;
  }

  blank(name: string): DialogSnapshot {
    const blank = this.#blanks.get(name) ?? this.#snapshotOf(name, []);
    this.#blanks.set(name, blank);
    return blank;
  }

  /** The dialogs of one call (§3.2). */
  narrowed(event: string, name: string, watcher: string): Topic | Refusal {
    const parameters = parseParameterized(event)?.parameters;
    const [callId, toTag, fromTag] = ["call-id", "to-tag", "from-tag"].map((key) => parameters?.get(key));
    if (callId === undefined) return this;
    if (watcher !== name) return new Refusal(403, "Only its own user may watch one call");
    if (toTag === undefined) return new Refusal(400, "An Event header with call-id needs to-tag too");
    const matches = (call: CallReport): boolean =>
      call.callId === unquote(callId) && call.localTag === toTag && (fromTag ?? call.remoteTag) === call.remoteTag;
    let last = this.blank(name);
    return {
      name: this.name,
      contentType: this.contentType,
      exists: () => this.exists(name),
      blank: () => this.blank(name),
      snapshot: () => {
        const now = this.#detail(name, [...this.#options.calls.of(name)].filter(matches));
        return JSON.stringify(now.dialogs) === JSON.stringify(last.dialogs) ? last : (last = now);
      },
    };
  }

  /** One of its calls has changed. */
  outdate(name: string): void {
    this.#details.delete(name);
  }

  forget(name: string): void {
    this.#details.delete(name);
    this.#blanks.delete(name);
  }

  /** As many as fit half a document: the other half may go to those that have just ended. */
  #detail(name: string, calls: Iterable<CallReport>): DialogSnapshot {
    let room = documentLimit(this.#options.maxMessageBytes) / 2;
    const dialogs: DialogEntry[] = [];
    for (const call of calls) {
      const size = sizeOf(call);
      if (size > room) continue;
      room -= size;
      dialogs.push(entryOf(call));
    }
    return dialogs.length === 0 ? this.blank(name) : this.#snapshotOf(name, dialogs);
  }

  #snapshotOf(name: string, dialogs: readonly DialogEntry[]): DialogSnapshot {
    return new DialogSnapshot(this.#options.domain.uriOf(name), dialogs);
  }
}
