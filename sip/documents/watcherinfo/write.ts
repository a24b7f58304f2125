import { element, writeXml, xs, type XmlNode } from "../../xml/index.ts";
import { NAMESPACE, type Watcher, type Watcherinfo, type WatcherList } from "./document.ts";

function watcherNode({ id, uri, displayName, status, event }: Watcher): XmlNode {
  return element("watcher", { id, status, event, "display-name": displayName }, xs.anyUri(uri));
}

function listNode(list: WatcherList): XmlNode {
  const attributes = { resource: xs.anyUri(list.resource), package: list.package };
  return element("watcher-list", attributes, list.watchers.map(watcherNode));
}

export function writeWatcherinfo({ version, state, lists }: Watcherinfo): string {
  return writeXml(element("watcherinfo", { xmlns: NAMESPACE, version, state }, lists.map(listNode)));
}
