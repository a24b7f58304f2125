import { failure, success, type Result } from "../../result.ts";
import { childrenNamed, xs, type XmlElement, type XmlOptions } from "../../xml/index.ts";
import { defined } from "../defined.ts";
import { readRoot } from "../root.ts";
import {
  NAMESPACE,
  WATCHER_EVENTS,
  WATCHER_STATUSES,
  type Watcher,
  type Watcherinfo,
  type WatcherList,
} from "./document.ts";

function watcherOf({ attributes, text }: XmlElement): Watcher[] {
  const { id } = attributes;
  const status = xs.oneOf(WATCHER_STATUSES, attributes.status);
  const event = xs.oneOf(WATCHER_EVENTS, attributes.event);
  if (id === undefined || status === undefined || event === undefined) return [];
  return [defined({ id, uri: text.trim(), displayName: attributes["display-name"], status, event })];
}

function listOf(source: XmlElement): WatcherList[] {
  const { resource, package: name } = source.attributes;
  if (resource === undefined || name === undefined) return [];
  return [{ resource, package: name, watchers: childrenNamed(source, "watcher").flatMap(watcherOf) }];
}

/** A list or a watcher that lacks something required (RFC 3858 §3) is left out. */
export function readWatcherinfo(body: Uint8Array, options: XmlOptions = {}): Result<Watcherinfo> {
  const root = readRoot(body, options, "watcherinfo", NAMESPACE);
  if (!root.ok) return root;
  const version = xs.unsignedInt(root.value.attributes.version);
  const state = xs.oneOf(["full", "partial"], root.value.attributes.state);
  if (version === undefined || state === undefined)
    return failure("The watcherinfo element needs a version and a state");
  return success({ version, state, lists: childrenNamed(root.value, "watcher-list").flatMap(listOf) });
}
