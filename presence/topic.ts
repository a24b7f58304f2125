import type { Refusal } from "../sip/index.ts";

/** A state as some watchers see it. They share the one object for as long as it holds. */
export interface Snapshot {
  /** `version` counts from 0, and `previous` is what this watcher was sent last. */
  render(version: number, previous: Snapshot | undefined): Buffer;
}

/** Something that can be watched, alone or in a list, subject to privacy. */
export interface Topic {
  /** Of its event package. */
  readonly name: string;
  readonly contentType: string;
  exists(resource: string): boolean;
  snapshot(resource: string, watcher: string): Snapshot;
  /** The very snapshot that watchers get of someone who is offline. */
  blank(resource: string): Snapshot;
  /** The part of it that an Event header's parameters ask for. */
  narrowed?(event: string, resource: string, watcher: string): Topic | Refusal;
}
