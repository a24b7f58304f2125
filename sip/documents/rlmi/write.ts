import { element, leaf, writeXml, xs, type XmlNode } from "../../xml/index.ts";
import { NAMESPACE, type Resource, type Rlmi } from "./document.ts";

function resourceNode({ uri, name, instances }: Resource): XmlNode {
  return element(
    "resource",
    { uri: xs.anyUri(uri) },
    leaf("name", name),
    instances.map(({ id, state, reason, cid }) => element("instance", { id, state, reason, cid })),
  );
}

export function writeRlmi({ uri, version, fullState, resources }: Rlmi): string {
  const attributes = { xmlns: NAMESPACE, uri: xs.anyUri(uri), version, fullState };
  return writeXml(element("list", attributes, resources.map(resourceNode)));
}
