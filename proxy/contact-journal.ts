import { createHash } from "node:crypto";
import { sameUri } from "../sip/index.ts";
import type { Binding } from "./binding.ts";
import type { Removal } from "./location.ts";

/** Where one contact stands in the state machine of RFC 3680 §4.7.1. */
export interface ContactState {
  readonly id: string;
  readonly binding: Binding;
  /** Present once it is terminated. */
  readonly removal?: Removal & { readonly at: number };
  /** The journal's revision when it came to this. */
  readonly revision: number;
}

/** For watchers whose last NOTIFY is unanswered. One that falls further behind gets the full state. */
const MOST_TERMINATED = 64;

function sameContact(one: Binding, other: Binding): boolean {
  if (one.regId !== other.regId || (one.regId !== undefined && one.instance !== other.instance)) return false;
  return sameUri(one.uri, other.uri);
}

/** A hash, so that a contact has the same id after a restart (§5.1). */
function idOf({ uri, regId, instance }: Binding): string {
  const flow = regId === undefined ? "" : ` ${regId} ${instance}`;
  return createHash("sha256").update(`${uri}${flow}`).digest("base64url").slice(0, 12);
}

/** The latest state of each contact of one watched user. */
export class ContactJournal {
  readonly #contacts = new Map<string, ContactState>();
  #revision = 0;
  #forgotten = 0;

  get revision(): number {
    return this.#revision;
  }

  get contacts(): ContactState[] {
    return [...this.#contacts.values()];
  }

  /** Whether every change after a revision can still be told. */
  reaches(revision: number): boolean {
    return revision >= this.#forgotten;
  }

  /** Takes the user's bindings as they now are. `cause` is why any that had time left are gone. */
  record(bindings: readonly Binding[], cause: Removal, now: number): void {
    const unmatched = new Set(this.contacts.filter(({ removal }) => removal === undefined));
    for (const binding of bindings) {
      const candidates = [...unmatched];
      const old =
        candidates.find((state) => state.binding === binding) ??
        candidates.find((state) => !bindings.includes(state.binding) && sameContact(state.binding, binding));
      if (old !== undefined) unmatched.delete(old);
      if (old?.binding !== binding) this.#put({ id: old?.id ?? idOf(binding), binding });
    }
    for (const state of unmatched) {
      if (this.#contacts.get(state.id) !== state) continue;
      const removal: Removal = state.binding.expiresAt <= now ? { event: "expired" } : cause;
      this.#put({ ...state, removal: { ...removal, at: now } });
    }
    const terminated = this.contacts.filter(({ removal }) => removal !== undefined);
    for (const { id, revision } of terminated.slice(0, -MOST_TERMINATED)) {
      this.#contacts.delete(id);
      this.#forgotten = revision;
    }
  }

  /** Keeps the map in order of revision. */
  #put(state: Omit<ContactState, "revision">): void {
    this.#contacts.delete(state.id);
    this.#contacts.set(state.id, { ...state, revision: ++this.#revision });
  }
}
