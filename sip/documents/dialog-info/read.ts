import { failure, success, type Result } from "../../result.ts";
import { childNamed, childrenNamed, childText, xs, type XmlElement, type XmlOptions } from "../../xml/index.ts";
import { defined } from "../defined.ts";
import { readRoot } from "../root.ts";
import { DIALOG_STATES, DIRECTIONS, NAMESPACE, type DialogEntry, type DialogInfo } from "./document.ts";

function dialogOf(source: XmlElement): DialogEntry[] {
  const { attributes } = source;
  const state = xs.oneOf(DIALOG_STATES, childText(source, "state"));
  if (attributes.id === undefined || state === undefined) return [];
  const identity = childNamed(childNamed(source, "remote"), "identity");
  return [
    defined({
      id: attributes.id,
      state,
      direction: xs.oneOf(DIRECTIONS, attributes.direction),
      callId: attributes["call-id"],
      localTag: attributes["local-tag"],
      remoteTag: attributes["remote-tag"],
      remote: identity && defined({ uri: identity.text.trim(), displayName: identity.attributes.display }),
    }),
  ];
}

/** A dialog without an id or a known state is left out. */
export function readDialogInfo(body: Uint8Array, options: XmlOptions = {}): Result<DialogInfo> {
  const root = readRoot(body, options, "dialog-info", NAMESPACE);
  if (!root.ok) return root;
  const { attributes } = root.value;
  const { entity } = attributes;
  const version = xs.unsignedInt(attributes.version);
  const state = xs.oneOf(["full", "partial"], attributes.state);
  if (entity === undefined || version === undefined || state === undefined) {
    return failure("The dialog-info element needs an entity, a version and a state");
  }
  return success({ entity, version, state, dialogs: childrenNamed(root.value, "dialog").flatMap(dialogOf) });
}
