import { failure, success, type Result } from "../../result.ts";
import { childText, xs, type XmlElement, type XmlOptions } from "../../xml/index.ts";
import { defined } from "../defined.ts";
import { readRoot } from "../root.ts";

export const RESOURCE_LISTS_TYPE = "application/resource-lists+xml";

const NAMESPACE = "urn:ietf:params:xml:ns:resource-lists";
const COPY_CONTROL = "{urn:ietf:params:xml:ns:copycontrol}";

export interface ListEntry {
  readonly uri: string;
  readonly displayName?: string;
  /** RFC 5364. */
  readonly copyControl?: "to" | "cc" | "bcc";
  readonly anonymize?: boolean;
}

function entriesIn(list: XmlElement): XmlElement[] {
  return list.children
    .filter(({ namespace }) => namespace === NAMESPACE)
    .flatMap((child) => (child.name === "list" ? entriesIn(child) : child.name === "entry" ? [child] : []));
}

/**
 * The entries of a resource-lists document (RFC 4826 §3) in order, each URI once. Nested lists are flattened.
 * `external` and `entry-ref` point into an XCAP server, and are left out (RFC 5367 §4).
 */
export function readResourceList(body: Uint8Array, options: XmlOptions = {}): Result<ListEntry[]> {
  const root = readRoot(body, options, "resource-lists", NAMESPACE);
  if (!root.ok) return root;
  const entries = new Map<string, ListEntry>();
  for (const entry of entriesIn(root.value)) {
    const { attributes } = entry;
    const uri = attributes.uri?.trim();
    if (!uri) return failure("An entry of the list has no uri");
    if (entries.has(uri)) continue;
    entries.set(
      uri,
      defined({
        uri,
        displayName: childText(entry, "display-name") || undefined,
        copyControl: xs.oneOf(["to", "cc", "bcc"], attributes[`${COPY_CONTROL}copyControl`]),
        anonymize: xs.boolean(attributes[`${COPY_CONTROL}anonymize`]),
      }),
    );
  }
  return success([...entries.values()]);
}
