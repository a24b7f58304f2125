import { element, leaf, writeXml, xs, type XmlNode } from "../../xml/index.ts";
import { NAMESPACE, type DialogEntry, type DialogInfo } from "./document.ts";

function dialogNode({ id, state, direction, callId, localTag, remoteTag, remote }: DialogEntry): XmlNode {
  return element(
    "dialog",
    { id, "call-id": callId, "local-tag": localTag, "remote-tag": remoteTag, direction },
    leaf("state", state),
    remote && element("remote", {}, element("identity", { display: remote.displayName }, xs.anyUri(remote.uri))),
  );
}

/** Renders once. Each watcher counts its own versions, so that is filled in afterwards. */
export function writeDialogInfo({ entity, state, dialogs }: Omit<DialogInfo, "version">): (version: number) => string {
  const attributes = { xmlns: NAMESPACE, version: "", state, entity: xs.anyUri(entity) };
  const text = writeXml(element("dialog-info", attributes, dialogs.map(dialogNode)));
  const at = text.indexOf('version=""') + 'version="'.length;
  return (version) => `${text.slice(0, at)}${version}${text.slice(at)}`;
}
