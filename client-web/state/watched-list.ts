import { batch, signal } from "@preact/signals";
import type { Person } from "../../server/web/contract.ts";
import {
  DIALOG_INFO_TYPE,
  lampOf,
  readDialogInfo,
  type KnownList,
  type Lamp,
  type ListMember,
} from "../../sip/documents/index.ts";
import { Pace } from "../platform/pace.ts";
import { partyIn } from "../signalling/headers.ts";
import type { Line } from "../signalling/line.ts";
import { subscribeToList, type ListTopic } from "../signalling/list-subscription.ts";
import type { Subscription } from "../signalling/subscription.ts";

interface Reader<T> {
  readonly read: (member: ListMember) => T;
  /** Hears what the list calls its members. */
  readonly learn?: (people: readonly Person[]) => void;
}

/** What a list subscription says of each member. */
export class WatchedList<T> {
  /** By name, without members whose state is yet to come. Absent until the first NOTIFY. */
  readonly states = signal<ReadonlyMap<string, T> | undefined>(undefined);
  /** The status with which the server refused the whole list. */
  readonly refusal = signal<number | undefined>(undefined);
  readonly #reader: Reader<T>;
  readonly #subscription: Subscription;
  readonly #pace = new Pace();
  readonly #read = new WeakMap<ListMember, readonly [string, T]>();

  constructor(line: Line, topic: ListTopic, reader: Reader<T>) {
    this.#reader = reader;
    this.#subscription = subscribeToList(line, topic, {
      changed: (members) => this.#pace.run(() => this.#show(members)),
      refused: (status) => (this.refusal.value = status),
    });
  }

  refresh(): Promise<void> {
    return this.#subscription.refresh();
  }

  stop(): void {
    this.#subscription.stop();
    this.#pace.clear();
  }

  #show(members: KnownList["members"]): void {
    const states = new Map<string, T>();
    const people: Person[] = [];
    for (const member of members.values()) {
      if (member.state === undefined) continue;
      let entry = this.#read.get(member);
      if (entry === undefined) {
        entry = [partyIn(member.uri)?.user ?? member.uri, this.#reader.read(member)];
        this.#read.set(member, entry);
        people.push({ name: entry[0], displayName: member.name });
      }
      states.set(...entry);
    }
    batch(() => {
      this.#reader.learn?.(people);
      this.states.value = states;
      this.refusal.value = undefined;
    });
  }
}

function lampIn({ body }: ListMember): Lamp {
  const document = body && readDialogInfo(body);
  return document?.ok ? lampOf(document.value.dialogs) : "idle";
}

/** The busy lamps (RFC 4235) of these users or rooms, or else of the buddy list. */
export function watchLamps(line: Line, names?: readonly string[]): WatchedList<Lamp> {
  return new WatchedList(line, { event: "dialog", accept: DIALOG_INFO_TYPE, names }, { read: lampIn });
}
