import { failure, success, type Result } from "../../result.ts";
import { childrenNamed, childText, xs, type XmlElement, type XmlOptions } from "../../xml/index.ts";
import { defined } from "../defined.ts";
import { readRoot } from "../root.ts";
import { INSTANCE_STATES, NAMESPACE, type Instance, type Resource, type Rlmi } from "./document.ts";

function instanceOf({ attributes }: XmlElement): Instance[] {
  const { id, reason, cid } = attributes;
  const state = xs.oneOf(INSTANCE_STATES, attributes.state);
  return id === undefined || state === undefined ? [] : [defined({ id, state, reason, cid })];
}

function resourceOf(source: XmlElement): Resource[] {
  const { uri } = source.attributes;
  const instances = childrenNamed(source, "instance").flatMap(instanceOf);
  return uri === undefined ? [] : [defined({ uri, name: childText(source, "name"), instances })];
}

/** A resource or an instance that lacks something required (RFC 4662 §5.3, §5.5) is left out. */
export function readRlmi(body: Uint8Array, options: XmlOptions = {}): Result<Rlmi> {
  const root = readRoot(body, options, "list", NAMESPACE);
  if (!root.ok) return root;
  const { attributes } = root.value;
  const { uri } = attributes;
  const version = xs.unsignedInt(attributes.version);
  const fullState = xs.boolean(attributes.fullState);
  if (uri === undefined || version === undefined || fullState === undefined) {
    return failure("The list element needs a uri, a version and fullState");
  }
  return success({ uri, version, fullState, resources: childrenNamed(root.value, "resource").flatMap(resourceOf) });
}
